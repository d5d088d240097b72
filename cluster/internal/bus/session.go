package bus

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/gossip"
)

// session is the bus under one Identity.
type session struct {
	*Bus
	Identity
	ctx    context.Context
	cancel context.CancelFunc
	gossip *gossip.Node // nil if it could not start

	mu       sync.Mutex
	links    map[route]*link
	accepted map[*stream]time.Time // those that bring messages, and since when
}

func newSession(b *Bus, self Identity) *session {
	s := &session{Bus: b, Identity: self, links: map[route]*link{}, accepted: map[*stream]time.Time{}}
	s.ctx, s.cancel = context.WithCancel(b.ctx)
	var err error
	s.gossip, err = gossip.Start(gossip.Options{
		ID: string(self.ID), Network: "cluster", Addr: self.Addr, Log: b.opts.Log,
		Dial: func(ctx context.Context, addr string) (net.Conn, error) {
			conn, err := s.dial(ctx, addr, "", forGossip)
			if err != nil {
				return nil, err
			}
			return conn, nil
		},
	})
	if err != nil {
		b.opts.Log.Error("This node will learn of other nodes only by CLUSTER MEET", "error", err)
	} else {
		b.tasks.Go(s.followGossip)
	}
	return s
}

func (s *session) followGossip() {
	defer s.gossip.Close()
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.gossip.Changed():
		}
		listed := machine.Listed{Resets: s.Resets, Addrs: map[machine.ID]string{}}
		for _, member := range s.gossip.Members() {
			listed.Addrs[machine.ID(member.ID)] = member.Addr
		}
		s.opts.OnEvent(listed)
	}
}

// Consult makes gossip compare notes with the node at addr, now. The empty
// address ends that.
func (b *Bus) Consult(addr string) {
	if node := b.session.Load().gossip; node != nil {
		if node.SetSeeds(nil); addr != "" {
			node.SetSeeds([]string{addr})
		}
	}
}

// stream is one connection of a session, which ends with it.
type stream struct {
	net.Conn
	raw     net.Conn
	session *session
	peer    machine.ID
	// private means that it works only while the peer belongs to the cluster.
	private bool
	release func() bool
}

func (s *session) newStream(conn net.Conn) *stream {
	return &stream{Conn: conn, raw: conn, session: s, release: context.AfterFunc(s.ctx, func() { conn.Close() })}
}

func (c *stream) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.session.counts.bytesReceived.Add(int64(n)); c.private && !c.session.knows(c.peer) {
		return 0, errStranger
	}
	return n, err
}

func (c *stream) Write(p []byte) (int, error) {
	if c.private && !c.session.knows(c.peer) {
		return 0, errStranger
	}
	n, err := c.Conn.Write(p)
	c.session.counts.bytesSent.Add(int64(n))
	return n, err
}

// end skips TLS's farewell, which could wait for the network.
func (c *stream) end() {
	c.release()
	c.raw.Close()
}

func (c *stream) Close() error {
	c.end()
	return nil
}

func (s *session) serve(conn net.Conn) {
	c, set := s.newStream(conn), s.opts.Settings()
	defer c.end()
	if set.Cluster.TLS {
		c.Conn = tls.Server(conn, s.opts.TLS.Server())
	}
	why, err := c.welcome(set)
	switch {
	case err != nil:
	case why == forMessages:
		err = s.readMessages(c)
	case why == forPublications:
		err = s.readPublications(c)
	case why == forGossip && s.gossip != nil:
		s.gossip.Accept(c)
	}
	s.report(conn.RemoteAddr().String(), err)
}

// report logs why a stream ended, loudly if an operator must mend it.
func (s *session) report(addr string, err error) {
	_, ordinary := errors.AsType[net.Error](err)
	switch {
	case err == nil:
	case ordinary, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, errStranger), errors.Is(err, errMoved):
		s.opts.Log.Debug("A connection of the cluster bus has ended", "peer", addr, "reason", err)
	default:
		s.warn("A connection of the cluster bus has failed", "peer", addr, "reason", err)
	}
}

// A field is its length as a varint, and its bytes. A message is one field. A
// publication is three: a byte that is 1 for a shard channel, the channel, and
// the message.
func appendField(dst, field []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(field))), field...)
}

func readField(in *bufio.Reader, limit int64) ([]byte, error) {
	length, err := binary.ReadUvarint(in)
	if err != nil {
		return nil, err
	}
	if length > uint64(limit) {
		return nil, fmt.Errorf("a field of %d bytes is over the limit of %d", length, limit)
	}
	// Memory is taken as the bytes arrive, not on the sender's word.
	field, err := io.ReadAll(io.LimitReader(in, int64(length)))
	if err == nil && uint64(len(field)) < length {
		err = io.ErrUnexpectedEOF
	}
	return field, err
}

func (s *session) readMessages(c *stream) error {
	s.mu.Lock()
	s.accepted[c] = time.Now()
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		delete(s.accepted, c)
		s.mu.Unlock()
	}()
	in := bufio.NewReader(c)
	received := machine.Received{From: c.peer, RemoteIP: ipOf(c.RemoteAddr()).String(), LocalIP: ipOf(c.LocalAddr()).String()}
	for {
		field, err := readField(in, machine.MaxMessage)
		if err != nil {
			return err
		}
		if received.Message, err = machine.Decode(field); err != nil {
			return fmt.Errorf("malformed message: %w", err)
		}
		s.counts.received.Add(1)
		s.opts.OnEvent(received)
	}
}

func (s *session) readPublications(c *stream) (err error) {
	for in := bufio.NewReader(c); ; {
		var fields [3][]byte
		for i := range fields {
			if fields[i], err = readField(in, s.opts.Settings().ProtoMaxBulkLen); err != nil {
				return err
			}
		}
		s.opts.OnPublication(control.Publication{Sharded: string(fields[0]) == "\x01", Channel: fields[1], Message: fields[2]})
	}
}
