package persist

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/picket-ha/picket/internal/settings"
)

// ErrSaving refuses a save while another is under way.
var ErrSaving = errors.New("Background save already in progress")

var errRewriteFirst = errors.New("Another child process is active (AOF?): can't BGSAVE right now. " +
	"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.")

// Save writes a snapshot without releasing the lock.
func (k *Keeper) Save() error {
	if err := k.makeWayForSave(); err != nil {
		return err
	}
	k.saves.started++
	if err := k.files.save(k.ctx, snapshotPath(k.node.Settings()), k.source(held{})); err != nil {
		k.log.Error("Failed saving the DB", "error", err)
		return fmt.Errorf("Failed saving the DB: %w", cause(err))
	}
	k.saves.record(nil)
	k.saved(k.node.Changes())
	return nil
}

// BackgroundSave starts a save of this instant, which must lie between
// commands. If a rewrite is under way it fails, unless it may wait for that.
func (k *Keeper) BackgroundSave(mayWait bool) (started bool, err error) {
	if k.rewrites.current != nil || k.applied == nil {
		if !mayWait && k.saves.current == nil {
			return false, errRewriteFirst
		}
		return false, k.ScheduleSave()
	}
	if err := k.makeWayForSave(); err != nil {
		return false, err
	}
	k.startSave()
	return true, nil
}

// ScheduleSave has a save start as soon as it can.
func (k *Keeper) ScheduleSave() error {
	if err := k.makeWayForSave(); err != nil {
		return err
	}
	k.saves.scheduled = true
	k.nudge()
	return nil
}

func (k *Keeper) makeWayForSave() error {
	if k.saves.followUp {
		k.saves.abandon()
	}
	if k.saves.current != nil {
		return ErrSaving
	}
	return nil
}

func (k *Keeper) savePointReached() bool {
	changes := k.node.Changes() - k.savedChanges
	// Writes are refused after a failure, so waiting for more would wait forever.
	if k.saves.err != nil {
		return len(k.applied.Save) > 0 && k.saves.rested()
	}
	for _, point := range k.applied.Save {
		if changes >= point.Changes && time.Since(k.lastSave) >= point.After {
			k.log.Info(fmt.Sprintf("%d changes in %.0f seconds. Saving...", point.Changes, point.After.Seconds()))
			return true
		}
	}
	return false
}

func (k *Keeper) startSave() {
	k.log.Info("Background saving started")
	if k.saves.scheduled {
		k.saves.followUp = false // a client is waiting for this one
	}
	path, src, changes := snapshotPath(k.applied), k.Source(), k.node.Changes()
	work := func(ctx context.Context, j *job) error {
		j.watch(&src)
		return k.files.save(ctx, path, src)
	}
	k.start(&k.saves, work, func(err error) {
		if err != nil {
			k.log.Error("Background saving error", "error", err)
			return
		}
		k.saved(changes)
		k.log.Info("Background saving terminated with success")
	})
}

// saved notes that the file now holds the data up to a count of changes.
func (k *Keeper) saved(changes int64) {
	k.lastSave, k.savedChanges = time.Now(), changes
	k.log.Info("DB saved on disk")
}

func snapshotPath(s *settings.Node) string { return s.Path(s.DBFilename) }
