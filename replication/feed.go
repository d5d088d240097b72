package replication

import (
	"errors"
	"fmt"
	"os"
	"sync"
)

// diskGrace is how far over its limit a feed may get while the disk catches
// up. It leaves room for the largest command.
const diskGrace = 1 << 30

// feed is the part of the stream that one replica has yet to be sent. What
// does not fit its limit in memory moves to a temporary file, so a replica
// that is merely behind, as during a full sync, need not be dropped and start
// all over again.
type feed struct {
	cursor *cursor
	dir    string

	mu            sync.Mutex
	file          *os.File // its unsent bytes come before the cursor's
	sent, spilled int64
}

// next fills p with as much as there is, and does not wait.
func (f *feed) next(p []byte) ([]byte, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.file == nil {
		return f.cursor.read(p), nil
	}
	p = p[:min(int64(len(p)), f.spilled-f.sent)]
	if _, err := f.file.ReadAt(p, f.sent); err != nil {
		return nil, err
	}
	if f.sent += int64(len(p)); f.sent == f.spilled {
		f.dropFile()
	}
	return p, nil
}

// spill brings the memory held down to half the limit.
func (f *feed) spill() error {
	buf := make([]byte, chunkSize)
	for unread := f.cursor.unread(); unread > f.cursor.limit/2; unread = f.cursor.unread() {
		if unread > f.cursor.limit+diskGrace {
			return errors.New("its output buffer limit is reached, and the disk is too slow to take the excess")
		}
		if err := f.spillChunk(buf); err != nil {
			return fmt.Errorf("its output buffer limit is reached, and the disk cannot take the excess: %w", err)
		}
	}
	return nil
}

func (f *feed) spillChunk(buf []byte) (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	data := f.cursor.read(buf)
	if len(data) == 0 {
		return nil
	}
	if f.file == nil {
		f.file, err = scratchFile(f.dir)
	}
	if err == nil {
		_, err = f.file.Write(data)
	}
	if err != nil {
		f.cursor.stream.closeCursor(f.cursor) // nothing after the lost bytes may be sent
		return err
	}
	f.spilled += int64(len(data))
	return nil
}

// behind returns the bytes unsent, and whether some are on disk.
func (f *feed) behind() (bytes int64, onDisk bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.spilled - f.sent + f.cursor.unread(), f.file != nil
}

func (f *feed) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.dropFile()
}

func (f *feed) dropFile() {
	if f.file != nil {
		_ = f.file.Close() // it has no name, and its content is no longer wanted
	}
	f.file, f.sent, f.spilled = nil, 0, 0
}

// scratchFile returns a file without a name, which not even a crash leaves behind.
func scratchFile(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, "temp-sync-*")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
