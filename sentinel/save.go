package sentinel

import (
	"errors"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/sentinel/internal/machine"
)

// saveRetry is the time between attempts on a disk that is failing.
const saveRetry = time.Second

// saveWaiter is a client whose command is answered once its change is on disk.
type saveWaiter struct {
	revision machine.Revision
	answer   func(error)
}

// keepSaving writes the state whenever it has changed. One save covers all the
// changes made during the one before.
func (a *agent) keepSaving() {
	defer a.store.End()
	var retry <-chan time.Time
	var failure error
	for {
		select {
		case <-a.unsaved:
		case <-retry:
		case <-a.ctx.Done():
			if len(a.unsaved) > 0 || failure != nil {
				a.closeErr = a.save()
			}
			return
		}
		err := a.save()
		if retry = nil; err != nil {
			retry = time.After(saveRetry)
		}
		if err == nil {
			a.log.Info("Sentinel new configuration saved on disk")
		} else if failure == nil {
			a.log.Warn("Sentinel was not able to save the new configuration on disk, and gives no vote until it can", "error", err)
		}
		failure = err
	}
}

func (a *agent) save() error {
	a.port.Lock()
	state, revision := a.machine.State()
	users, err := a.changedUsers()
	a.port.Unlock()
	if err == nil {
		err = a.store.Save(state, users)
	}
	a.act(func(m *machine.Machine) {
		m.Saved(revision, err)
		if err == nil {
			a.port.Gate.Pass(int64(revision))
		} else {
			// The votes that wait at the gate must never leave.
			a.port.Gate.Reset(a.port.Gate.Passed())
		}
		a.waiters = slices.DeleteFunc(a.waiters, func(w saveWaiter) bool {
			if w.revision <= revision {
				w.answer(err)
			}
			return w.revision <= revision
		})
	})
	return err
}

// okOnceSaved answers a command when all that has changed so far is on disk.
func (a *agent) okOnceSaved(r *frontend.Request) error {
	answer := replyLater(r)
	a.waiters = append(a.waiters, saveWaiter{a.machine.Flush(), func(err error) {
		if err != nil {
			err = errors.New("Failed to save config file. Check server logs.")
		}
		answer(nil, err)
	}})
	return nil
}

// changedUsers returns the "user" lines to save, or nil while ACL commands have
// left the users as the config file has them.
func (a *agent) changedUsers() ([][]string, error) {
	users, err := a.port.UserLines()
	if err != nil || !a.usersChanged && slices.EqualFunc(users, a.firstUsers, slices.Equal) {
		return nil, err
	}
	a.usersChanged = true
	return append([][]string{}, users...), nil
}
