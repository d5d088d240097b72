package persist

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/picket-ha/picket/internal/aof"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/settings"
)

// files holds the claims on a node's files, which follow the settings. Its
// methods do not need the node's lock, and never take it while they hold mu.
//
// A job is cancelled before its successor begins, and each step here checks for
// that under mu, so an abandoned job cannot undo the work of a later one.
type files struct {
	disk durable.Disk

	mu           sync.Mutex
	snapshotPath string
	snapshot     *durable.Claim
	log          *aof.Dir
}

// claim locks at the start what the node is sure to write. Nodes that save
// nothing by themselves may share a folder, as they may with Redis.
func (f *files) claim(s *settings.Node) error {
	if len(s.Save) > 0 {
		// Other trouble need not keep the node from serving: a save reports it.
		if err := f.claimSnapshot(context.Background(), snapshotPath(s)); errors.Is(err, durable.ErrInUse) {
			return fmt.Errorf("%w: give each node a dir or a dbfilename of its own", err)
		}
	}
	if !s.AppendOnly {
		return nil
	}
	_, err := f.openLog(context.Background(), s)
	return err
}

func (f *files) claimSnapshot(ctx context.Context, path string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if ctx.Err() != nil || f.snapshotPath == path {
		return ctx.Err()
	}
	f.snapshot.Release() // first, in case the new path is another name for it
	f.snapshotPath, f.snapshot = "", nil
	claim, err := durable.Lock(path)
	if err != nil {
		return err
	}
	f.snapshotPath, f.snapshot = path, claim
	_ = durable.RemoveLeftovers(path) // they cost only space
	return nil
}

// save replaces the file at path by src, which it closes.
func (f *files) save(ctx context.Context, path string, src rdb.Source) error {
	defer src.Close()
	if err := f.claimSnapshot(ctx, path); err != nil {
		return err
	}
	file, err := f.disk.Create(path, 0o644)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := writeSnapshot(ctx, file, src); err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	return file.Commit()
}

// openLog returns the folder of append-only files that the settings name.
func (f *files) openLog(ctx context.Context, s *settings.Node) (dir *aof.Dir, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	path := s.Path(s.AppendDirname)
	if ctx.Err() != nil || f.log != nil && f.log.Path() == path {
		return f.log, ctx.Err()
	}
	if f.log != nil {
		f.log.Close()
	}
	f.log, err = aof.OpenDir(f.disk, path, s.AppendFilename)
	return f.log, err
}

func (f *files) close() {
	f.snapshot.Release()
	if f.log != nil {
		f.log.Close()
	}
}

func writeSnapshot(ctx context.Context, file *durable.File, src rdb.Source) error {
	return rdb.Write(ctx, &pacedFile{file: file}, src)
}

// syncEvery keeps a snapshot from piling up in the system's cache, where
// writing it out at once would hold up the syncs of the append-only file.
const syncEvery = 8 << 20

type pacedFile struct {
	file     *durable.File
	unsynced int
}

func (f *pacedFile) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	if f.unsynced += n; err == nil && f.unsynced >= syncEvery {
		f.unsynced, err = 0, f.file.Sync()
	}
	return n, err
}
