package persist

import (
	"context"
	"errors"
	"sync"

	"github.com/picket-ha/picket/internal/aof"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/settings"
)

var errRewriting = errors.New("Background append only file rewriting already in progress")

// BackgroundRewrite starts a rewrite of the append-only file, or schedules one
// if told to wait or a save is under way.
func (k *Keeper) BackgroundRewrite(wait bool) (started bool, err error) {
	switch {
	case k.rewrites.current != nil:
		return false, errRewriting
	case wait || k.applied == nil || k.saves.current != nil && !k.saves.followUp:
		k.rewrites.scheduled = true
		k.nudge()
		return false, nil
	}
	k.startRewrite()
	return true, nil
}

// restartLog stops the log and, if the settings want one, begins a new one from
// a new base. See aof.Log.Stop for owed.
func (k *Keeper) restartLog(owed bool) {
	k.rewrites.abandon()
	k.rewrites.scheduled = false
	k.aof.Stop(owed)
	if k.applied.AppendOnly {
		k.startRewrite()
	}
}

// logOutgrown applies the settings auto-aof-rewrite-*.
func (k *Keeper) logOutgrown() bool {
	s, status := k.applied, k.aof.Status()
	if !status.Attached || status.Err != nil || s.AutoAOFRewritePercentage == 0 || !k.rewrites.rested() {
		return false
	}
	growth := status.Size*100/max(k.baseSize, 1) - 100
	return status.Size > s.AutoAOFRewriteMinSize && growth >= int64(s.AutoAOFRewritePercentage)
}

func (k *Keeper) startRewrite() {
	k.log.Info("Background append only file rewriting started")
	s := k.applied
	work := func(ctx context.Context, j *job) error { return k.rewrite(ctx, s, k.node, j) }
	k.start(&k.rewrites, work, func(err error) {
		if err != nil {
			k.log.Error("Background AOF rewrite failed", "error", err)
		} else {
			k.log.Info("Background AOF rewrite finished successfully")
		}
	})
}

// rewrite replaces the append-only files by a snapshot, taken once the new part
// is ready so that the lock is never held for the disk.
func (k *Keeper) rewrite(ctx context.Context, s *settings.Node, lock sync.Locker, j *job) error {
	dir, err := k.files.openLog(ctx, s)
	if err != nil {
		return err
	}
	var part *aof.Part
	if s.AppendOnly {
		if part, err = dir.NewPart(); err != nil {
			return err
		}
	}
	lock.Lock()
	if err := ctx.Err(); err != nil {
		lock.Unlock()
		part.Discard()
		return err
	}
	src := k.source(lock)
	rewrite := k.aof.BeginRewrite(dir, part, aof.PositionIn(src.Meta.Aux))
	lock.Unlock()

	defer src.Close()
	j.watch(&src)
	src.Meta.Aux["aof-base"] = "1" // Redis then loads expired keys, which later commands may revive
	err = rewrite.Finish(ctx, func(base *durable.File) error { return writeSnapshot(ctx, base, src) })
	if err == nil {
		lock.Lock()
		k.baseSize = k.aof.Status().Size
		lock.Unlock()
	}
	return err
}

// completeLog returns once the append-only files hold all data and its position.
func (k *Keeper) completeLog() error {
	if k.aof.Status().Attached {
		k.aof.Append(nil, k.position())
		if k.aof.Sync() == nil {
			return nil
		}
	}
	k.rewrites.abandon()
	err := k.rewrite(k.ctx, k.applied, held{}, new(job))
	if err != nil {
		k.log.Error("Failed completing the append only file", "error", err)
	}
	return err
}

// reportLogError logs a change in the health of the log, and returns its error.
func (k *Keeper) reportLogError(before error) error {
	err := k.aof.Status().Err
	switch {
	case err != nil && before == nil:
		k.log.Error("Error writing to the AOF file: writes are refused until it works again", "error", err)
	case err == nil && before != nil:
		k.log.Warn("The AOF write error is gone: writes are accepted again")
	}
	return err
}

func logOptions(s *settings.Node) aof.Options {
	return aof.Options{Fsync: s.AppendFsync, NoSyncOnRewrite: s.NoAppendFsyncOnRewrite, Timestamps: s.AOFTimestampEnabled}
}
