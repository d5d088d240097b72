package engine

import (
	"fmt"
	"net"

	"github.com/picket-ha/picket/internal/frontend"
)

// Replay applies a master's stream. Nothing refuses its commands, and they are
// not propagated: their bytes enter this node's stream as they came.
type Replay struct {
	session *session
	held    []byte // an open transaction, which is no part of the stream yet
	marker  []byte
	failure error
}

// NewReplay starts in the stream's database. With a connection, the Replay is
// listed as the client that is this node's master. The caller must Close it.
func (e *Engine) NewReplay(conn net.Conn) *Replay {
	s := sessionOf(e.service.Adopt(conn, frontend.Master))
	s.replay = &Replay{session: s}
	s.client.DB = e.StreamDB()
	return s.replay
}

// Begin precedes each batch of calls to Apply.
func (r *Replay) Begin() { r.session.client.Begin() }

// Apply runs one command and adds raw to the stream, which for a transaction
// happens at its EXEC. After an error the data may no longer be what the stream
// describes.
func (r *Replay) Apply(args [][]byte, raw []byte) error {
	s, e := r.session, r.session.engine
	if len(args) > 0 {
		s.client.Run(args)
	}
	switch {
	case r.failure != nil:
		return r.failure
	case s.transaction != nil:
		r.held = append(r.held, raw...)
		return nil
	}
	e.pending, r.held = append(append(e.pending, r.held...), raw...), nil
	e.streamDB = s.client.DB
	if r.marker != nil {
		e.marker, r.marker = r.marker, nil
	}
	return nil
}

// Closed reports that CLIENT KILL or Close has ended the Replay.
func (r *Replay) Closed() bool { return r.session.client.Gone() }

// Close drops an open transaction.
func (r *Replay) Close() { r.session.client.Close() }

// Redo runs a command from an append-only file, which is no part of the stream.
func (e *Engine) Redo(db int, args [][]byte) error {
	if e.redo == nil {
		e.redo = e.NewReplay(nil).session
	}
	s := e.redo
	s.client.DB, s.replay.failure = db, nil
	s.client.Run(args)
	return s.replay.failure
}

func (s *session) noteFailure(c *Call, err error) {
	if r := s.replay; r != nil && r.failure == nil {
		if c.Spec == nil { // the full error would show the arguments
			r.failure = fmt.Errorf("unknown command %.32q", c.Args[0])
		} else {
			r.failure = fmt.Errorf("%s failed: %w", c.Spec.Name, err)
		}
	}
}
