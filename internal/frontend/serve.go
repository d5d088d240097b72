package frontend

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
)

const (
	handshakeTime = 10 * time.Second
	// A batch ends after this much input or output, so that others get a turn.
	batchBytes = 64 << 10
)

var (
	errFull      = errors.New("max number of clients reached")
	errProtected = resp.Error("DENIED Running in protected mode: the default user has no password, so only " +
		"connections from this host are accepted. Set a password with requirepass or an ACL, or turn the mode off " +
		"with 'protected-mode no' in the config file or 'CONFIG SET protected-mode no' from this host.")
)

// turn is what a connection does after a batch.
type turn uint8

const (
	readMore turn = iota
	runMore
	leave
)

// serve is the life of one accepted connection.
func (s *Service) serve(conn net.Conn) {
	defer conn.Close()
	if secure, ok := conn.(*tls.Conn); ok {
		ctx, cancel := context.WithTimeout(s.ctx, handshakeTime)
		defer cancel()
		if err := secure.HandshakeContext(ctx); err != nil {
			s.opts.Log.Warn("Error accepting a client connection", "addr", conn.RemoteAddr(), "error", err)
			return
		}
	}
	c := s.welcome(conn)
	defer context.AfterFunc(s.ctx, c.outbox.abort)()

	c.converse()
	s.Lock()
	takeOver := c.takeOver
	if takeOver == nil || c.leaving {
		takeOver = nil
		c.detach()
	}
	s.Unlock()
	c.outbox.settle()
	if takeOver != nil {
		_ = conn.SetReadDeadline(time.Time{}) // fails only on a closed socket
		takeOver(&resumed{conn, io.MultiReader(bytes.NewReader(c.in.Buffered()), conn)})
		s.Lock()
		c.Close()
		s.Unlock()
	}
}

// welcome registers a connection. One that is turned away leaves at once.
func (s *Service) welcome(conn net.Conn) *Client {
	s.Lock()
	defer s.Unlock()
	c := s.newClient(conn, Normal)
	c.in = resp.NewReader(conn)
	c.signOut()
	var refusal error
	switch set := s.Settings(); {
	case len(s.clients) > min(set.MaxClients, s.descriptors):
		refusal = errFull
	case set.ProtectedMode && s.users.Default().Open() && !isLocal(conn):
		refusal = errProtected
	default:
		s.Stats.Connections++
		return c
	}
	s.Stats.RejectedConnections++
	c.pushAtOnce().Error(refusal)
	c.Quit()
	return c
}

// converse reads and runs commands until the client leaves.
func (c *Client) converse() {
	for {
		err := c.in.Fill()
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			// Woken. Clear the signal before looking at the state, so that none is missed.
			_ = c.conn.SetReadDeadline(time.Time{}) // fails only on a closed socket
		case errors.Is(err, io.EOF):
			c.runRemaining()
			return
		case errors.Is(err, resp.ErrBufferLimit):
			c.service.opts.Log.Warn("Closing client that reached max query buffer length", "addr", c.RemoteAddr())
			return
		case err != nil:
			return
		}
		next := runMore
		for next == runMore && !c.outbox.congested() {
			next = c.runBatch()
		}
		if next == leave {
			return
		}
	}
}

// runRemaining serves a client that has stopped sending but may still be reading.
func (c *Client) runRemaining() {
	for len(c.in.Buffered()) > 0 {
		if c.outbox.settle(); c.runBatch() != runMore {
			return
		}
	}
}

func (c *Client) runBatch() turn {
	s := c.service
	s.Lock()
	defer s.Unlock()
	c.Begin()
	c.unparsed, c.inputSize = len(c.in.Buffered()), c.in.Size()
	s.Stats.Reads++
	set := s.Settings()
	for read, prepared := 0, 1; ; read += len(c.in.Raw()) {
		switch {
		case c.leaving || c.takeOver != nil:
			return leave
		case c.suspended:
			return readMore
		case read > batchBytes || c.out.Len() > batchBytes:
			return runMore
		}
		// Not before the first command, which is often the only one.
		if prepared--; prepared < 0 && len(c.in.Buffered()) > 0 {
			prepared = c.session.Prepare(c.in) - 1
		}
		c.in.Limits = resp.Limits{Bulk: set.ProtoMaxBulkLen, Buffer: set.ClientQueryBufferLimit, Stranger: c.stranger()}
		args, err := c.in.Next()
		if err != nil {
			s.opts.Log.Log(s.ctx, logging.Verbose, "Closing a client", "addr", c.RemoteAddr(), "error", err)
			s.CountError(err)
			c.pushAtOnce().Error(err)
			c.Quit()
			return leave
		}
		if args == nil {
			return readMore
		}
		if s.Stats.BytesIn += int64(len(c.in.Raw())); len(args) > 0 {
			c.Run(args)
		}
	}
}

// Begin precedes a batch of calls to Run.
func (c *Client) Begin() {
	c.lastActive = time.Now()
	c.session.Begin(c.lastActive)
}

// Run executes one command. Only the owner of an adopted client calls it.
func (c *Client) Run(args [][]byte) {
	if c.silent = c.replies != replyOn; c.replies == replySkip {
		c.replies = replyOn
	}
	c.request = Request{Client: c, Args: args, Out: c.StartReply()}
	c.session.Execute(&c.request)
	c.request.Args = nil
	c.EndReply()
}

// resumed is a connection that first yields what had been read ahead.
type resumed struct {
	net.Conn
	input io.Reader
}

func (r *resumed) Read(p []byte) (int, error) { return r.input.Read(p) }

// NetConn returns the connection underneath, as tls.Conn does.
func (r *resumed) NetConn() net.Conn { return r.Conn }
