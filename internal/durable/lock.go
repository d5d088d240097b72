package durable

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// ErrInUse says that a Lock on the file is held elsewhere.
var ErrInUse = errors.New("in use by another process")

// A Claim keeps other processes that use Lock away from a file. The system
// releases it when the process dies, so none is ever stale.
type Claim struct{ file *os.File }

// Lock claims the file at path, which need not exist. Because replacing a file
// would drop a lock on it, the lock is on a hidden file beside it.
func Lock(path string) (*Claim, error) {
	path = resolve(path)
	name := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".lock")
	for {
		file, err := os.OpenFile(name, os.O_RDONLY|os.O_CREATE, 0o644)
		if err != nil {
			return nil, fmt.Errorf("lock %s: %w", path, err)
		}
		err = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil && !unlinked(file) {
			return &Claim{file}, nil
		}
		_ = file.Close() // nothing was written
		switch {
		case errors.Is(err, syscall.EWOULDBLOCK):
			return nil, fmt.Errorf("%s is %w", path, ErrInUse)
		case err != nil:
			return nil, fmt.Errorf("lock %s: %w", path, err)
		}
	}
}

// unlinked reports whether the last holder removed file after it was opened.
func unlinked(file *os.File) bool {
	opened, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(file.Name())
	return errors.Is(err, os.ErrNotExist) || err == nil && !os.SameFile(opened, named)
}

// Release ends the claim. A nil Claim has nothing to release.
func (c *Claim) Release() {
	if c != nil {
		// A hidden file that stays behind is harmless.
		_ = os.Remove(c.file.Name())
		_ = c.file.Close()
	}
}
