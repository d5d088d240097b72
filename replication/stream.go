// Package replication copies a node's data to others over Redis's own
// protocol, in both directions. It knows no command: a Stream holds bytes, a
// Master sends them, and a Replica hands what it receives to its Target.
//
// An id names one history, and an offset counts that history's bytes. Two
// nodes with the same id and offset hold the same data. The caller keeps that
// true by appending only whole transactions, and by calling Branch before it
// writes to a history that another node has been writing.
package replication

import (
	"crypto/rand"
	"encoding/hex"
	"slices"
	"sync"
)

const (
	chunkSize = 64 << 10
	// minBacklog is the smallest backlog, as in Redis.
	minBacklog = 16 << 10
	// spareChunks are kept for reuse, so that a steady stream allocates nothing.
	spareChunks = 16
	// IDLength is the number of hexadecimal digits in an id.
	IDLength = 40
)

// Position describes a Stream at one instant.
type Position struct {
	ID     string
	Offset int64
	// PreviousID, if set, names a history that is the same up to PreviousEnd.
	PreviousID  string
	PreviousEnd int64
	// Oldest is the lowest offset from which a replica can continue.
	Oldest int64
	// Marker is the last one appended. Nobody modifies its bytes.
	Marker []byte
}

// Stream is the end of a history: the backlog, and whatever replicas have yet
// to be sent. They all read the same chunks. It is safe for concurrent use.
type Stream struct {
	mu      sync.Mutex
	at      Position
	private bool // no other node can know the id
	backlog int64
	base    int64    // the offset of chunks[0][0]
	chunks  [][]byte // all but the last are full
	spare   [][]byte
	cursors []*cursor
}

// NewStream starts a new history, of which it will keep the last backlog bytes.
func NewStream(backlog int64) *Stream {
	return &Stream{at: Position{ID: NewID()}, private: true, backlog: max(backlog, minBacklog)}
}

// NewID returns a random id.
func NewID() string {
	var id [IDLength / 2]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
}

// validID reports whether text has the form of an id.
func validID(text string) bool {
	_, err := hex.DecodeString(text)
	return len(text) == IDLength && err == nil
}

// Position returns the current position.
func (s *Stream) Position() Position {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.at
}

// Append adds bytes and returns the new offset. A marker that is not nil
// replaces the position's at the same instant.
func (s *Stream) Append(data, marker []byte) int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if marker != nil {
		s.at.Marker = marker
	}
	for len(data) > 0 {
		last := len(s.chunks) - 1
		if last < 0 || len(s.chunks[last]) == chunkSize {
			s.grow()
			continue
		}
		n := min(len(data), chunkSize-len(s.chunks[last]))
		s.chunks[last], data = append(s.chunks[last], data[:n]...), data[n:]
		s.at.Offset += int64(n)
		s.at.Oldest = max(s.at.Oldest, s.at.Offset-s.backlog)
	}
	for _, c := range s.cursors {
		c.notify()
	}
	return s.at.Offset
}

func (s *Stream) grow() {
	s.trim()
	var chunk []byte
	if last := len(s.spare) - 1; last >= 0 {
		chunk, s.spare = s.spare[last], s.spare[:last]
	} else {
		chunk = make([]byte, 0, chunkSize)
	}
	s.chunks = append(s.chunks, chunk)
}

// trim lets go of the chunks that neither the backlog nor a cursor needs.
func (s *Stream) trim() {
	needed := s.at.Oldest
	for _, c := range s.cursors {
		needed = min(needed, c.offset)
	}
	for s.base+chunkSize <= needed {
		if len(s.spare) < spareChunks {
			s.spare = append(s.spare, s.chunks[0][:0])
		}
		s.chunks[0], s.chunks, s.base = nil, s.chunks[1:], s.base+chunkSize
	}
}

// Branch goes on under another id. Replicas of the old one may continue from
// any offset up to the present.
func (s *Stream) Branch(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.private {
		s.at.PreviousID, s.at.PreviousEnd = s.at.ID, s.at.Offset
	}
	s.at.ID = id
}

// Disown takes a new id that is related to no other, for data that no longer
// matches its history. Nothing but a full sync can follow.
func (s *Stream) Disown() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.at.ID, s.at.PreviousID, s.at.PreviousEnd, s.private = NewID(), "", 0, true
}

// Restart jumps to the position of a snapshot that has been loaded. Replicas
// that were being sent the old history get no more.
func (s *Stream) Restart(id string, offset int64, marker []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.at, s.private = Position{ID: id, Offset: offset, Oldest: offset, Marker: marker}, false
	for _, c := range s.cursors {
		c.closed = true
	}
	s.base, s.chunks, s.cursors = offset, nil, nil
}

// Resize changes the length of the backlog.
func (s *Stream) Resize(backlog int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.backlog = max(backlog, minBacklog)
	s.at.Oldest = max(s.at.Oldest, s.at.Offset-s.backlog)
	s.trim()
}

// DropBacklog frees the bytes kept so far for replicas that might return.
func (s *Stream) DropBacklog() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.at.Oldest = s.at.Offset
	s.trim()
}

// Size is the memory that the stream holds.
func (s *Stream) Size() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return int64(len(s.chunks)+len(s.spare)) * chunkSize
}

// offer returns the position that a replica names in PSYNC. The protocol counts
// from one, and names the first byte wanted: after 100 bytes, 101.
func (s *Stream) offer() (id string, next int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.private {
		return "?", -1
	}
	return s.at.ID, s.at.Offset + 1
}

func (s *Stream) closeCursor(c *cursor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.closed = true
	s.cursors = slices.DeleteFunc(s.cursors, func(other *cursor) bool { return other == c })
	s.trim()
}
