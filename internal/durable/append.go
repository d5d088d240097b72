package durable

import (
	"errors"
	"os"
)

// An AppendFile grows at its end instead of being replaced. Sync may run
// beside Append.
type AppendFile struct {
	disk Disk
	file *os.File
	size int64
}

// OpenAppend opens the file at path, creating it if need be.
func (d Disk) OpenAppend(path string, perm os.FileMode) (*AppendFile, error) {
	f := &AppendFile{disk: d}
	err := d.do(StepCreate, path, func() (err error) {
		if f.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE, perm); err != nil {
			return err
		}
		info, err := f.file.Stat()
		if err != nil {
			return errors.Join(err, f.file.Close())
		}
		f.size = info.Size()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Append adds p. After an error the caller may try the same bytes again.
func (f *AppendFile) Append(p []byte) error {
	return f.disk.do(StepWrite, f.file.Name(), func() error {
		if _, err := f.file.WriteAt(p, f.size); err != nil {
			// Should this fail too, the next try writes over the fragment.
			_ = f.file.Truncate(f.size)
			return err
		}
		f.size += int64(len(p))
		return nil
	})
}

// Sync makes what was appended durable. An error is final: the system may have
// dropped those bytes, and a second Sync would not say so.
func (f *AppendFile) Sync() error { return f.disk.do(StepSync, f.file.Name(), f.file.Sync) }

// Close closes the file without syncing it.
func (f *AppendFile) Close() error { return f.file.Close() }
