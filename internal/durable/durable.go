// Package durable replaces files so that a crash or a loss of power at any
// moment leaves either the old content or the new, never a mixture.
//
// The new content goes to a temporary file beside the target, which is synced
// and renamed over it; then the folder is synced. A nil error means that the
// new content is on disk. After an error the old content is in place, unless
// only the last step failed: then the new content is visible but may not
// survive a loss of power. Callers keep concurrent writers of one path apart.
package durable

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Step names one operation on the disk.
type Step string

// The steps of a replacement, in order.
const (
	StepCreate  Step = "create"
	StepWrite   Step = "write"
	StepSync    Step = "sync"
	StepRename  Step = "rename"
	StepSyncDir Step = "sync the folder of"
)

// Disk is the file system. Its zero value is ready to use.
type Disk struct {
	// Fault, if set, is asked before each step. An error fails that step, so
	// that a test can stand in for a full or broken disk.
	Fault func(step Step, path string) error
}

// do runs one step on behalf of the file at path.
func (d Disk) do(step Step, path string, act func() error) error {
	var err error
	if d.Fault != nil {
		err = d.Fault(step, path)
	}
	if err == nil {
		err = act()
	}
	if err != nil {
		return fmt.Errorf("%s %s: %w", step, path, err)
	}
	return nil
}

// WriteFile replaces the file at path with data. See Create for perm.
func (d Disk) WriteFile(path string, data []byte, perm fs.FileMode) error {
	f, err := d.Create(path, perm)
	if err != nil {
		return err
	}
	defer f.Discard()
	if _, err := f.Write(data); err != nil {
		return err
	}
	return f.Commit()
}

// SyncDir makes durable the creation, renaming or removal of the file at path.
func (d Disk) SyncDir(path string) error {
	return d.do(StepSyncDir, path, func() error {
		dir, err := os.Open(filepath.Dir(path))
		if err != nil {
			return err
		}
		return errors.Join(dir.Sync(), dir.Close())
	})
}

// RemoveLeftovers deletes the temporary files that a crash left beside path.
// No replacement of path may be under way.
func RemoveLeftovers(path string) error {
	path = resolve(path)
	entries, err := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), tempPrefix(path)) {
			err = errors.Join(err, os.Remove(filepath.Join(filepath.Dir(path), entry.Name())))
		}
	}
	return err
}

func tempPrefix(path string) string { return "." + filepath.Base(path) + ".tmp-" }

// resolve follows symbolic links, so that replacing a file keeps a link to it.
func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}
