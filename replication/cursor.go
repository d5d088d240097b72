package replication

import (
	"errors"
	"fmt"
)

// cursor is one replica's place in a Stream, which keeps everything after it.
// Its fields are guarded by the Stream's lock.
type cursor struct {
	stream *Stream
	offset int64

	started, closed bool
	// more is signalled after each append, and overflow too if more than limit
	// bytes are then unread.
	more, overflow chan struct{}
	limit          int64
}

func newCursor(stream *Stream, limit int64) *cursor {
	return &cursor{stream: stream, limit: limit, more: make(chan struct{}, 1), overflow: make(chan struct{}, 1)}
}

// startAtEnd places the cursor where a snapshot taken now would end.
func (c *cursor) startAtEnd() Position {
	s := c.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	c.start(s.at.Offset)
	return s.at
}

// resume places the cursor at an offset of a history, or says why it cannot.
func (c *cursor) resume(id string, offset int64) (Position, error) {
	s := c.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	end := s.at.Offset
	switch {
	case id == s.at.ID:
	case id == s.at.PreviousID && id != "":
		end = s.at.PreviousEnd
	default:
		return s.at, errors.New("replication ID mismatch")
	}
	switch {
	case offset > end:
		return s.at, fmt.Errorf("the replica is at offset %d, and the history we share ends at %d", offset, end)
	case offset < s.at.Oldest:
		return s.at, fmt.Errorf("the replica is at offset %d, and the backlog starts at %d", offset, s.at.Oldest)
	}
	c.start(offset)
	return s.at, nil
}

func (c *cursor) start(offset int64) {
	if s := c.stream; !c.closed {
		c.offset, c.started = offset, true
		s.private, s.cursors = false, append(s.cursors, c)
	}
}

func (c *cursor) notify() {
	signal(c.more)
	if c.stream.at.Offset-c.offset > c.limit {
		signal(c.overflow)
	}
}

// read copies as much as there is, and does not wait.
func (c *cursor) read(p []byte) []byte {
	s := c.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	n := 0
	for !c.closed && n < len(p) && c.offset < s.at.Offset {
		into := c.offset - s.base
		copied := copy(p[n:], s.chunks[into/chunkSize][into%chunkSize:])
		n, c.offset = n+copied, c.offset+int64(copied)
	}
	s.trim()
	return p[:n]
}

func (c *cursor) unread() int64 {
	s := c.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.closed || !c.started {
		return 0
	}
	return s.at.Offset - c.offset
}

func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
