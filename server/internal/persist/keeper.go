// Package persist keeps a node's data on disk: it loads the files at the start,
// saves snapshots, and feeds and rewrites the append-only file.
//
// A failing disk never costs the last good files, and makes Refusal turn writes
// away until it works again. Saves and rewrites run beside commands, taking the
// node's lock for short steps only.
//
// Methods need the node's lock unless they say otherwise.
package persist

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/aof"
	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
)

// Node is the data node as its Keeper sees it. The lock must be granted only
// between commands, never inside a script.
type Node interface {
	sync.Locker
	Settings() *settings.Node
	Limits() collection.Limits
	Usage() keyspace.Usage

	// The rest are called under the lock.

	// Data returns the keys and what goes into a snapshot with them: the function
	// libraries, and new auxiliary fields that include the aof.Position.
	Data() (*keyspace.Store, rdb.Meta)
	// Changes counts the changes to the data. It never decreases.
	Changes() int64
	// Install replaces the data, and leaves the position as it is.
	Install(*keyspace.Store, rdb.Meta) error
	// Replay runs a command from the append-only file, and propagates nothing.
	Replay(db int, args [][]byte) error
	// Resume tells the position of the data that was loaded at the start.
	Resume(aof.Position)
}

// Options are what a Keeper needs at the start.
type Options struct {
	Node     Node
	Settings *settings.Node
	Log      *slog.Logger
	Disk     durable.Disk
	// Logged is called when Keeper.Logged has moved. It may be called with or
	// without the node's lock, and must not take it.
	Logged func()
}

// A Keeper owns a node's files.
type Keeper struct {
	node    Node
	log     *slog.Logger
	files   files
	aof     *aof.Log
	loading atomic.Pointer[progress]

	ctx     context.Context // ends with Close
	cancel  context.CancelFunc
	running sync.WaitGroup
	wake    chan struct{}

	// applied is the settings in effect. It is nil until the files are loaded
	// and after Shutdown, when no background work may start.
	applied         *settings.Node
	saves, rewrites history
	lastSave        time.Time
	savedChanges    int64
	baseSize        int64 // of the append-only files after the last rewrite or load
	keysLoaded      int
}

// Open locks the files that the settings have the node write. The caller goes
// on with Load, and must Close the Keeper.
func Open(o Options) (*Keeper, error) {
	k := &Keeper{node: o.Node, log: o.Log, files: files{disk: o.Disk}, wake: make(chan struct{}, 1), lastSave: time.Now()}
	if err := k.files.claim(o.Settings); err != nil {
		k.files.close()
		return nil, err
	}
	k.aof = aof.NewLog(logOptions(o.Settings), o.Logged)
	k.ctx, k.cancel = context.WithCancel(context.Background())
	k.running.Go(k.schedule)
	return k, nil
}

// Close abandons background work, writes out the append-only file and releases
// the files. The caller must not hold the lock.
func (k *Keeper) Close() {
	k.node.Lock()
	k.applied = nil
	k.node.Unlock()
	k.cancel()
	k.running.Wait()
	k.aof.Close()
	k.files.close()
}

// Append logs whole commands or transactions. It must be given every byte of
// the replication stream, with the position before it. Writes that are in no
// stream have a position without an id.
func (k *Keeper) Append(commands []byte, at aof.Position) {
	if k.applied == nil || k.applied.AppendOnly {
		k.aof.Append(commands, at)
	}
}

// Logged returns the offset up to which replies and acknowledgements may go
// out, as aof.Log.Logged does. It needs no lock.
func (k *Keeper) Logged() int64 { return k.aof.Logged() }

// OnDisk returns the offset that is known to be synced, as aof.Log.OnDisk does.
// It needs no lock.
func (k *Keeper) OnDisk() int64 { return k.aof.OnDisk() }

// Durable reports whether what counts as logged has been synced, and the disk
// works. It needs no lock.
func (k *Keeper) Durable() bool { return k.aof.Status().Durable }

// AwaitDurable waits for the disk to hold all that was appended, if the node is
// Durable. If the disk fails meanwhile, it no longer is. It needs no lock.
func (k *Keeper) AwaitDurable() {
	if k.Durable() {
		_ = k.aof.Sync() // the error shows in Durable and Refusal
	}
}

// Refusal returns the error with which writes must be refused, or nil.
func (k *Keeper) Refusal() error {
	s := k.applied
	if s == nil {
		return nil
	}
	if k.saves.err != nil && s.StopWritesOnBgsaveError && len(s.Save) > 0 {
		return errSaveFailing
	}
	if s.AppendOnly {
		if err := k.logError(); err != nil {
			return resp.Error("MISCONF Errors writing to the AOF file: " + cause(err).Error())
		}
	}
	return nil
}

// errSaveFailing has Redis's words, which operators search for.
const errSaveFailing = resp.Error("MISCONF Redis is configured to save RDB snapshots, but it's currently unable " +
	"to persist to disk. Commands that may modify the data set are disabled, because this instance is configured " +
	"to report errors during writes if RDB snapshotting fails (stop-writes-on-bgsave-error option). " +
	"Please check the Redis logs for details about the RDB error.")

// logError says why the append-only file is falling behind, if it is.
func (k *Keeper) logError() error {
	status := k.aof.Status()
	if status.Err == nil && status.Owed {
		return k.rewrites.err
	}
	return status.Err
}

// cause strips an error of its context, which names paths that are no business
// of a client.
func cause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

// Reconfigured takes up a change of the settings.
func (k *Keeper) Reconfigured() {
	old, s := k.applied, k.node.Settings()
	if old == nil {
		return
	}
	k.applied = s
	k.aof.Configure(logOptions(s))
	if s.AppendOnly != old.AppendOnly || s.AppendOnly && s.Dir != old.Dir {
		k.restartLog(s.AppendOnly && old.AppendOnly)
	}
}

// Synced says that a snapshot from a master has replaced the data, which makes
// all files obsolete.
func (k *Keeper) Synced() {
	if k.applied != nil {
		k.restartLog(k.applied.AppendOnly)
		k.Flushed()
	}
}

// Flushed says that all keys were removed. A restart must not bring them back,
// so a save under way is abandoned and, given save points, a new one follows.
func (k *Keeper) Flushed() {
	k.saves.abandon()
	if k.applied != nil && len(k.applied.Save) > 0 {
		k.saves.followUp = true
		k.nudge()
	}
}

// Shutdown brings the files up to date for an exit. After an error the Keeper
// goes on working, so that the node can stay up and keep its data.
func (k *Keeper) Shutdown(mode settings.Shutdown) error {
	s := k.applied
	if s == nil {
		return nil // what has been loaded so far must not replace the files
	}
	k.saves.abandon()
	k.rewrites.abandon()
	var err error
	// Under NOSAVE a script may be half done, which a new base would keep.
	if s.AppendOnly && (!mode.NoSave || k.aof.Status().Attached) {
		err = k.completeLog()
	}
	if mode.Save || len(s.Save) > 0 && !mode.NoSave {
		k.log.Info("Saving the final RDB snapshot before exiting.")
		err = errors.Join(err, k.Save())
	}
	if err == nil {
		k.applied = nil
	}
	return err
}

// Source begins a snapshot of the node's data. The caller must write or close it.
func (k *Keeper) Source() rdb.Source { return k.source(k.node) }

func (k *Keeper) source(lock sync.Locker) rdb.Source {
	s := k.node.Settings()
	store, meta := k.node.Data()
	src := rdb.Source{
		Snapshot: store.Snapshot(), Lock: lock, Meta: meta,
		Compress: s.RDBCompression, NoChecksum: !s.RDBChecksum, KeyDelay: s.RDBKeySaveDelay,
	}
	if usage := k.node.Usage(); usage.LFU || s.MaxMemoryPolicy == settings.AllKeysLRU || s.MaxMemoryPolicy == settings.VolatileLRU {
		src.Usage = &usage
	}
	return src
}

func (k *Keeper) position() aof.Position {
	_, meta := k.node.Data()
	return aof.PositionIn(meta.Aux)
}

// held stands for the node's lock in work done while it is already held.
type held struct{}

func (held) Lock()   {}
func (held) Unlock() {}
