package durable

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// File is a replacement in progress. Its writes are not buffered. The caller
// defers Discard and calls Commit once the content is complete.
type File struct {
	disk Disk
	path string
	temp *os.File
	err  error // the first failure: content with a hole is never committed
	done bool
}

// Create starts to replace the file at path. A file that exists keeps its mode
// and, where the process may give it, its owner; a new one gets perm less the
// umask.
func (d Disk) Create(path string, perm fs.FileMode) (*File, error) {
	f := &File{disk: d, path: resolve(path)}
	err := d.do(StepCreate, f.path, func() error { return f.open(perm) })
	if err != nil {
		f.Discard()
		return nil, err
	}
	return f, nil
}

func (f *File) open(perm fs.FileMode) error {
	old, statErr := os.Stat(f.path)
	if statErr == nil {
		if !old.Mode().IsRegular() {
			return errors.New("not a regular file")
		}
		perm = old.Mode().Perm()
	}
	name := filepath.Join(filepath.Dir(f.path), tempPrefix(f.path)+rand.Text()[:8])
	temp, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return err
	}
	f.temp = temp
	if statErr == nil {
		inherit(temp, old)
	}
	return nil
}

// inherit is best effort: only root may give a file away, and some file
// systems have no modes. The file is already no more open than the old one.
func inherit(file *os.File, old fs.FileInfo) {
	if owner, ok := old.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(int(owner.Uid), int(owner.Gid))
	}
	_ = file.Chmod(old.Mode().Perm())
}

// do runs a step unless an earlier one has failed.
func (f *File) do(step Step, act func() error) error {
	if f.err == nil {
		f.err = f.disk.do(step, f.path, act)
	}
	return f.err
}

// Write appends to the new content.
func (f *File) Write(p []byte) (n int, err error) {
	err = f.do(StepWrite, func() (err error) {
		n, err = f.temp.Write(p)
		return err
	})
	return n, err
}

// Sync flushes what has been written so far. Commit does so too; syncing a
// large file now and then spreads that cost.
func (f *File) Sync() error { return f.do(StepSync, f.temp.Sync) }

// Commit puts the new content in place and makes it durable.
func (f *File) Commit() error {
	if err := f.do(StepSync, func() error { return errors.Join(f.temp.Sync(), f.temp.Close()) }); err != nil {
		return err
	}
	if err := f.do(StepRename, func() error { return os.Rename(f.temp.Name(), f.path) }); err != nil {
		return err
	}
	f.done = true
	return f.disk.SyncDir(f.path)
}

// Discard drops content that was not committed. It does nothing after that, or
// after Commit.
func (f *File) Discard() {
	if f.done || f.temp == nil {
		return
	}
	f.done = true
	// Nothing depends on these: RemoveLeftovers collects what stays behind.
	_ = f.temp.Close()
	_ = os.Remove(f.temp.Name())
}
