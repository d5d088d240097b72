package persist

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/aof"
	"github.com/picket-ha/picket/internal/heap"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/settings"
)

const (
	readBuffer     = 256 << 10
	reportInterval = 5 * time.Second
)

// Load gives the node the data in its files, at the start. The caller must not
// hold the lock, and must keep clients from the data until Load returns. After
// an error the node must not run: it would replace files that may be repairable.
func (k *Keeper) Load(ctx context.Context) error {
	s := k.node.Settings()
	resumed, err := k.resumeLog(ctx, s)
	if err == nil && !resumed {
		err = k.resumeSnapshot(ctx, s)
	}
	if err != nil {
		return err
	}
	k.node.Lock()
	defer k.node.Unlock()
	store, _ := k.node.Data()
	k.applied, k.savedChanges, k.keysLoaded = s, k.node.Changes(), store.Len()
	k.Reconfigured()
	return nil
}

// resumeLog loads the append-only files and goes on with them, if they are in
// use and exist.
func (k *Keeper) resumeLog(ctx context.Context, s *settings.Node) (resumed bool, err error) {
	if !s.AppendOnly {
		return false, nil
	}
	dir, err := k.files.openLog(ctx, s)
	if err == nil {
		err = dir.Adopt()
	}
	if err != nil {
		return false, err
	}
	if _, exists := dir.Size(); !exists {
		return false, nil
	}
	loaded, err := k.replayLog(ctx, s, k.node, dir)
	if err != nil {
		return false, err
	}
	part, err := dir.LastPart()
	if err != nil {
		return false, err
	}
	size, _ := dir.Size()
	k.node.Lock()
	defer k.node.Unlock()
	k.node.Resume(loaded.Position)
	k.aof.Resume(part, k.position().Offset, size)
	k.baseSize, k.rewrites.scheduled = size, loaded.StaleBase
	return true, nil
}

// resumeSnapshot loads the snapshot file, if there is one. Where the append-only
// file is turned on but missing, it starts from that data instead of from none.
func (k *Keeper) resumeSnapshot(ctx context.Context, s *settings.Node) error {
	meta, err := k.loadSnapshot(ctx, s, k.node)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	k.node.Lock()
	k.node.Resume(aof.PositionIn(meta.Aux))
	k.node.Unlock()
	if !s.AppendOnly {
		return nil
	}
	k.log.Info("Creating the append only file")
	return k.rewrite(ctx, s, k.node, new(job))
}

// Reload replaces the data by that in the snapshot file, saved first if so
// asked. After an error the data is as it was.
func (k *Keeper) Reload(save bool) error {
	if save {
		if err := k.Save(); err != nil {
			return err
		}
	}
	if _, err := k.loadSnapshot(k.ctx, k.node.Settings(), held{}); err != nil {
		return err
	}
	if !save && k.applied != nil {
		k.restartLog(k.applied.AppendOnly)
	}
	return nil
}

// ReloadLog is Reload from the append-only files.
func (k *Keeper) ReloadLog() error {
	s := k.node.Settings()
	if s.AppendOnly && k.applied != nil {
		if err := k.completeLog(); err != nil {
			return err
		}
	}
	// A rewrite must not remove the files while they are being read.
	k.rewrites.abandon()
	dir, err := k.files.openLog(k.ctx, s)
	if err != nil {
		return err
	}
	store, meta := k.node.Data()
	if err = k.node.Install(keyspace.New(s.Databases), rdb.Meta{}); err == nil {
		_, err = k.replayLog(k.ctx, s, held{}, dir)
	}
	if err != nil {
		return errors.Join(err, k.node.Install(store, meta))
	}
	k.savedChanges = k.node.Changes()
	return nil
}

// Receive reads a master's snapshot, of the given size or else 0, and shows its
// progress. It needs no lock.
func (k *Keeper) Receive(ctx context.Context, r *bufio.Reader, size int64) (*keyspace.Store, rdb.Meta, error) {
	p := k.beginLoading(size, true)
	defer k.loading.CompareAndSwap(p, nil)
	return k.read(ctx, r, p)
}

func (k *Keeper) read(ctx context.Context, r *bufio.Reader, p *progress) (*keyspace.Store, rdb.Meta, error) {
	defer heap.Loading()()
	return rdb.Load(ctx, r, k.loadOptions(p))
}

func (k *Keeper) loadSnapshot(ctx context.Context, s *settings.Node, lock sync.Locker) (rdb.Meta, error) {
	file, err := os.Open(snapshotPath(s))
	if err != nil {
		return rdb.Meta{}, err
	}
	defer func() { _ = file.Close() }() // it was only read
	info, err := file.Stat()
	if err != nil {
		return rdb.Meta{}, err
	}
	p := k.beginLoading(info.Size(), false)
	defer k.loading.CompareAndSwap(p, nil)
	meta, err := k.install(ctx, bufio.NewReaderSize(file, readBuffer), p, lock)
	if err != nil {
		return rdb.Meta{}, fmt.Errorf("%s: %w", file.Name(), err)
	}
	k.log.Info(fmt.Sprintf("DB loaded from disk: %.3f seconds", time.Since(p.began).Seconds()))
	return meta, nil
}

func (k *Keeper) replayLog(ctx context.Context, s *settings.Node, lock sync.Locker, dir *aof.Dir) (aof.Loaded, error) {
	size, _ := dir.Size()
	p := k.beginLoading(size, false)
	defer k.loading.CompareAndSwap(p, nil)
	defer heap.Loading()()
	loaded, err := dir.Load(ctx, aof.Target{
		Base: func(r *bufio.Reader) (rdb.Meta, error) { return k.install(ctx, r, p, lock) },
		Apply: func(db int, args [][]byte) error {
			if db >= s.Databases {
				return fmt.Errorf("it uses database %d, but the setting databases is %d", db, s.Databases)
			}
			lock.Lock()
			defer lock.Unlock()
			return k.node.Replay(db, args)
		},
		Progress: p.advance,
		Repair:   s.AOFLoadTruncated,
	})
	if err != nil {
		return loaded, err
	}
	if loaded.Dropped > 0 {
		k.log.Warn("The append only file was cut off; its incomplete end has been removed", "bytes", loaded.Dropped)
	}
	k.log.Info(fmt.Sprintf("DB loaded from append only file: %.3f seconds", time.Since(p.began).Seconds()))
	return loaded, nil
}

// install loads a snapshot, and gives it to the node once it is whole.
func (k *Keeper) install(ctx context.Context, r *bufio.Reader, p *progress, lock sync.Locker) (rdb.Meta, error) {
	store, meta, err := k.read(ctx, r, p)
	if err != nil {
		return rdb.Meta{}, err
	}
	lock.Lock()
	defer lock.Unlock()
	return meta, k.node.Install(store, meta)
}

func (k *Keeper) loadOptions(p *progress) rdb.LoadOptions {
	s := k.node.Settings()
	return rdb.LoadOptions{
		Databases: s.Databases, Limits: k.node.Limits(), Usage: k.node.Usage(),
		IndexSlots: s.Cluster.Enabled, KeyDelay: s.KeyLoadDelay, Progress: p.advance,
	}
}

// progress is a load under way.
type progress struct {
	log        *slog.Logger
	fromMaster bool
	began      time.Time
	reported   time.Time
	total      int64
	bytes      atomic.Int64
}

func (k *Keeper) beginLoading(total int64, fromMaster bool) *progress {
	p := &progress{log: k.log, fromMaster: fromMaster, began: time.Now(), reported: time.Now(), total: total}
	k.loading.Store(p)
	return p
}

func (p *progress) advance(bytes int64) {
	p.bytes.Store(bytes)
	if time.Since(p.reported) < reportInterval {
		return
	}
	p.reported = time.Now()
	if p.total > 0 {
		p.log.Info(fmt.Sprintf("Loading: %d of %d MB (%d%%)", bytes>>20, p.total>>20, 100*bytes/p.total))
	} else {
		p.log.Info(fmt.Sprintf("Loading: %d MB so far", bytes>>20))
	}
}
