// Package aof keeps the append-only file, in the layout of Redis 7: a folder
// with a snapshot (the base), the commands since (in one or more parts) and a
// manifest that lists them. Redis and redis-check-aof accept what it writes.
//
// At every moment the files that the manifest lists load, and give the data as
// it was at some place in the replication stream, together with that Position.
// Only the end of the last part can be cut off by a crash.
//
// A Dir is the folder: it loads the files and changes the manifest. A Log
// appends to the parts from a goroutine of its own. Neither knows what a
// command means, beyond SELECT, MULTI and EXEC.
package aof

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/picket-ha/picket/internal/durable"
)

const (
	baseSuffix = "base.rdb"
	partSuffix = "incr.aof"
	fileMode   = 0o644
)

// A Dir is an open folder of append-only files. It is safe for concurrent use.
type Dir struct {
	disk       durable.Disk
	path, name string
	claim      *durable.Claim

	mu       sync.Mutex // held while the manifest changes
	manifest manifest
	lastSeq  int64 // of the newest part, listed or not
}

// OpenDir creates the folder at path if need be, locks the files called name
// in it against other processes, and reads their manifest.
func OpenDir(disk durable.Disk, path, name string) (*Dir, error) {
	err := os.Mkdir(path, 0o755)
	if err == nil {
		err = disk.SyncDir(path)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	d := &Dir{disk: disk, path: path, name: name}
	if d.claim, err = durable.Lock(d.manifestPath()); err != nil {
		return nil, err
	}
	if err := d.readManifest(); err != nil {
		d.Close()
		return nil, err
	}
	// Leftovers cost only space, and the next start tries again.
	_ = durable.RemoveLeftovers(d.manifestPath())
	_ = durable.RemoveLeftovers(d.pathOf(d.unused(d.manifest.base.seq, baseSuffix)))
	return d, nil
}

// Close releases the lock. No Log may be using the Dir.
func (d *Dir) Close() { d.claim.Release() }

// Path returns the folder's path.
func (d *Dir) Path() string { return d.path }

// Size returns the bytes in the listed files, and whether there are any files.
func (d *Dir) Size() (bytes int64, exists bool) {
	files := d.current().files()
	for _, f := range files {
		bytes += d.sizeOf(f)
	}
	return bytes, len(files) > 0
}

// sizeOf is for reports only, and counts a file that it cannot see as empty.
func (d *Dir) sizeOf(f file) int64 {
	info, err := os.Stat(d.pathOf(f))
	if err != nil {
		return 0
	}
	return info.Size()
}

// Adopt makes the single file of Redis 6 and earlier, which lies beside the
// folder, its base. It does nothing if there is no such file or the folder has
// data of its own, and finishes the job if a crash interrupted it.
func (d *Dir) Adopt() error {
	old, base := filepath.Join(filepath.Dir(d.path), d.name), file{d.name, 1}
	d.mu.Lock()
	defer d.mu.Unlock()
	unclaimed := len(d.manifest.files()) == 0 || slices.Equal(d.manifest.files(), []file{base})
	if !unclaimed || !exists(old) || exists(d.pathOf(base)) {
		return nil
	}
	if err := d.writeManifest(manifest{base: base}); err != nil {
		return err
	}
	if err := os.Rename(old, d.pathOf(base)); err != nil {
		return err
	}
	return d.disk.SyncDir(d.pathOf(base))
}

// NewPart creates an empty part, which is not listed yet.
func (d *Dir) NewPart() (*Part, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f := d.unused(d.lastSeq, partSuffix)
	d.lastSeq = f.seq
	return d.openPart(f)
}

// LastPart returns the part to go on with after a Load: the last one, or a new
// one if Redis has written there. It first syncs all that was loaded, which
// may have outlived a crash only in the system's cache.
func (d *Dir) LastPart() (*Part, error) {
	m := d.current()
	files := m.files()
	p, err := d.openPart(files[len(files)-1])
	if err != nil {
		return nil, err
	}
	if err := p.out.Sync(); err != nil {
		return nil, errors.Join(err, p.out.Close())
	}
	if m.ownSince != 0 && len(m.parts) > 0 {
		return p, nil
	}
	if err := p.out.Close(); err != nil {
		return nil, err
	}
	return d.NewPart()
}

func (d *Dir) openPart(f file) (*Part, error) {
	out, err := d.disk.OpenAppend(d.pathOf(f), fileMode)
	if err != nil {
		return nil, err
	}
	return &Part{dir: d, file: f, out: out}, nil
}

// list adds a part to the manifest, unless it is there.
func (d *Dir) list(part file) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	m := d.manifest
	if m.lists(part.name) {
		return nil
	}
	if m.parts = append(slices.Clip(m.parts), part); m.ownSince == 0 {
		m.ownSince = part.seq
	}
	return d.writeManifest(m)
}

// nextBase names the base that is to replace the present one.
func (d *Dir) nextBase() file { return d.unused(d.current().base.seq, baseSuffix) }

// replace commits a new base, makes it and the given parts the whole data, and
// removes the old files. It does nothing if ctx has ended: a newer rewrite may
// have begun since, which an older one must not undo.
func (d *Dir) replace(ctx context.Context, content *durable.File, base file, parts []file) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := context.Cause(ctx); err != nil {
		return err
	}
	if err := content.Commit(); err != nil {
		return err
	}
	old, m := d.manifest, manifest{base: base, parts: parts, ownSince: d.lastSeq + 1}
	if len(parts) > 0 {
		m.ownSince = parts[0].seq
	}
	if err := d.writeManifest(m); err != nil {
		return err
	}
	// Files found without a manifest may be all that someone has left.
	if len(old.files()) > 0 {
		d.sweep(old)
	}
	return nil
}

// sweep removes the files of the old manifest and of rewrites that failed.
// One that resists is tried again next time.
func (d *Dir) sweep(old manifest) {
	ours := regexp.MustCompile(`^\.\d+\.(base|incr)\.(rdb|aof)$`)
	entries, _ := os.ReadDir(d.path)
	for _, entry := range entries {
		name := entry.Name()
		rest, named := strings.CutPrefix(name, d.name)
		if !d.manifest.lists(name) && (old.lists(name) || named && ours.MatchString(rest)) {
			_ = os.Remove(filepath.Join(d.path, name))
		}
	}
}

func (d *Dir) readManifest() error {
	text, err := os.ReadFile(d.manifestPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		d.manifest, err = parseManifest(string(text))
	}
	if err != nil {
		return fmt.Errorf("manifest %s: %w", d.manifestPath(), err)
	}
	d.lastSeq = max(d.manifest.lastSeq(), d.manifest.ownSince-1)
	return nil
}

func (d *Dir) writeManifest(m manifest) error {
	err := d.disk.WriteFile(d.manifestPath(), m.encode(), fileMode)
	if err == nil {
		d.manifest = m
	}
	return err
}

func (d *Dir) current() manifest {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.manifest
}

// unused returns the first name after the given number that no file has.
func (d *Dir) unused(after int64, suffix string) file {
	for seq := after + 1; ; seq++ {
		if f := (file{fmt.Sprintf("%s.%d.%s", d.name, seq, suffix), seq}); !exists(d.pathOf(f)) {
			return f
		}
	}
}

func (d *Dir) pathOf(f file) string { return filepath.Join(d.path, f.name) }

func (d *Dir) manifestPath() string { return filepath.Join(d.path, d.name+".manifest") }

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
