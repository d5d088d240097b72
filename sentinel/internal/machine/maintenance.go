package machine

import (
	"strconv"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/maintenance"
)

// remindPeriod separates the repeats of a maintenance order, which are for peers
// that were away or have restarted.
const remindPeriod = time.Second

// suspension is a watch's maintenance window. While it is open the agent does not
// stand, vote or call the master down to a peer. So a majority that knows of it
// also holds back the agents that do not, Redis Sentinels included.
type suspension struct {
	window   maintenance.Window
	remindAt time.Duration
}

// Suspend begins maintenance on an operator's word, or ends it if length is zero.
func (m *Machine) Suspend(name string, length time.Duration) error {
	w := m.byName[name]
	if w == nil {
		return ErrNoMaster
	}
	w.window.Issue(m.now, maintenance.Order{Stamp: m.origin.Add(m.now).UnixMicro(), Left: length})
	w.noteMaintenance()
	return nil
}

// HearMaintenance takes the order that a peer passes on.
func (m *Machine) HearMaintenance(name string, order maintenance.Order) {
	if w := m.byName[name]; w != nil && w.steering == nil && w.window.Hear(m.now, order) {
		w.noteMaintenance()
	}
}

func (w *watch) noteMaintenance() {
	if left := w.window.Left(w.m.now); left > 0 {
		w.m.logf(logging.Warning, "Maintenance suspends automatic failover of '%s' for %v", w.name, left.Round(time.Second))
	} else {
		w.m.logf(logging.Notice, "Maintenance of '%s' has been ended", w.name)
	}
	w.remindAt = w.m.now
	w.touch()
}

func (w *watch) suspended() bool { return !w.reached(w.window.Until()) }

// remind passes the order on. Redis Sentinel answers with an error, which does no harm.
func (w *watch) remind() {
	order := w.window.Order(w.m.now)
	if order == (maintenance.Order{}) || !w.reached(w.remindAt) {
		return
	}
	w.remindAt = w.m.now + remindPeriod
	w.reached(w.remindAt)
	left, stamp := strconv.FormatInt(order.Left.Milliseconds(), 10), strconv.FormatInt(order.Stamp, 10)
	for _, v := range w.voters {
		if w.reachable(v) {
			w.send(&v.cmd, ignore, []string{"SENTINEL", "maintenance", w.name, left, stamp})
		}
	}
}
