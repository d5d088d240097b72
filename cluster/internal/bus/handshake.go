package bus

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/settings"
)

// A stream opens with four fixed-size steps: the dialler's hello, the acceptor's
// hello, the dialler's proof, and the acceptor's verdict with its own proof. A
// proof is an HMAC of both hellos under the password, so the password never
// travels, and the acceptor shows nothing of it to a dialler that lacks it.

const handshakeTimeout = 5 * time.Second

// magic ends in the version of everything on the bus.
var magic = [8]byte{'P', 'I', 'C', 'K', 'B', 'U', 'S', 1}

type purpose byte

const (
	forGossip       purpose = 'g'
	forMessages     purpose = 'm'
	forPublications purpose = 'p'
)

type hello struct {
	Magic   [8]byte
	Purpose purpose
	ID      [40]byte
	Nonce   [16]byte
}

// proof is under masterauth and under requirepass. Either serves, so that they
// can be changed one at a time.
type proof [2][sha256.Size]byte

type verdict struct {
	Refusal refusalError // zero if there is none
	Proof   proof
}

type refusalError byte

const (
	errPassword refusalError = iota + 1
	errProtected
	errStranger
)

func (r refusalError) Error() string {
	switch r {
	case errPassword:
		return "the nodes have no masterauth or requirepass in common"
	case errProtected:
		return "protected mode keeps other hosts off a bus without masterauth, requirepass or tls-cluster"
	default:
		return "the nodes have not been introduced"
	}
}

var errNotPicket = errors.New("the other end is no Picket node of this version, or differs in tls-cluster")

// opening is the two hellos of a stream.
type opening struct{ Dialler, Acceptor hello }

const (
	byDialler  = "dialler"
	byAcceptor = "acceptor"
)

func (o *opening) prove(set *settings.Node, by string) (p proof) {
	for i, password := range []string{set.MasterAuth, set.RequirePass} {
		if password != "" {
			mac := hmac.New(sha256.New, []byte(password))
			mac.Write([]byte(by))
			_ = binary.Write(mac, binary.BigEndian, o) // a hash takes anything
			mac.Sum(p[i][:0])
		}
	}
	return p
}

func (o *opening) verify(set *settings.Node, by string, given proof) bool {
	expected := o.prove(set, by)
	for _, mac := range expected {
		if mac != [sha256.Size]byte{} && (hmac.Equal(mac[:], given[0][:]) || hmac.Equal(mac[:], given[1][:])) {
			return true
		}
	}
	return expected == proof{}
}

func (s *session) hello(why purpose) hello {
	h := hello{Magic: magic, Purpose: why}
	copy(h.ID[:], s.ID)
	_, _ = rand.Read(h.Nonce[:]) // it never fails
	return h
}

func (c *stream) send(step any) error    { return binary.Write(c, binary.BigEndian, step) }
func (c *stream) receive(step any) error { return binary.Read(c, binary.BigEndian, step) }

func (c *stream) receiveHello(h *hello) error {
	if err := c.receive(h); err != nil {
		return err
	}
	if c.peer = machine.ID(h.ID[:]); h.Magic != magic || !c.peer.Valid() {
		return errNotPicket
	}
	if c.peer == c.session.ID {
		return errors.New("the other end has this node's own ID")
	}
	return nil
}

// dial opens a stream to the node at addr, which must be to unless that is empty.
func (s *session) dial(ctx context.Context, addr string, to machine.ID, why purpose) (*stream, error) {
	set := s.opts.Settings()
	// A lost SYN is sent again only after a second; a new attempt may be sooner.
	dialer := net.Dialer{Timeout: min(max(set.Cluster.NodeTimeout/2, time.Second/2), handshakeTimeout)}
	if source := net.ParseIP(set.BindSourceAddr); source != nil {
		dialer.LocalAddr = &net.TCPAddr{IP: source}
	}
	conn, err := dialer.DialContext(ctx, "tcp", addr)
	if err != nil {
		return nil, err
	}
	c := s.newStream(conn)
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if set.Cluster.TLS {
		config := s.opts.TLS.Client()
		if config == nil {
			c.end()
			return nil, errors.New("the certificates for tls-cluster are not loaded")
		}
		c.Conn = tls.Client(conn, config)
	}
	if err := c.greet(set, to, why); err != nil {
		c.end()
		return nil, err
	}
	return c, nil
}

func (c *stream) greet(set *settings.Node, to machine.ID, why purpose) error {
	_ = c.SetDeadline(time.Now().Add(handshakeTimeout)) // Write reports a closed stream.
	o := opening{Dialler: c.session.hello(why)}
	if err := c.send(o.Dialler); err != nil {
		return err
	}
	if err := c.receiveHello(&o.Acceptor); err != nil {
		return err
	}
	if to != "" && c.peer != to {
		return errMoved
	}
	if err := c.send(o.prove(set, byDialler)); err != nil {
		return err
	}
	var v verdict
	switch err := c.receive(&v); {
	case err != nil:
		return err
	case v.Refusal != 0:
		return v.Refusal
	case !o.verify(set, byAcceptor, v.Proof):
		return errPassword
	}
	c.private = why != forMessages
	return c.SetDeadline(time.Time{})
}

// welcome is the acceptor's half.
func (c *stream) welcome(set *settings.Node) (purpose, error) {
	_ = c.SetDeadline(time.Now().Add(handshakeTimeout)) // Read reports a closed stream.
	var o opening
	if err := c.receiveHello(&o.Dialler); err != nil {
		return 0, err
	}
	why := o.Dialler.Purpose
	o.Acceptor = c.session.hello(why)
	if err := c.send(o.Acceptor); err != nil {
		return 0, err
	}
	var given proof
	if err := c.receive(&given); err != nil {
		return 0, err
	}
	var v verdict
	open := set.MasterAuth == "" && set.RequirePass == "" && !set.Cluster.TLS
	switch {
	case open && set.ProtectedMode && !ipOf(c.RemoteAddr()).IsLoopback():
		v.Refusal = errProtected
	case !o.verify(set, byDialler, given):
		v.Refusal = errPassword
	case why != forMessages && !c.session.knows(c.peer):
		v.Refusal = errStranger
	default:
		v.Proof = o.prove(set, byAcceptor)
	}
	if err := c.send(v); err != nil {
		return 0, err
	}
	if v.Refusal != 0 {
		return 0, v.Refusal
	}
	c.private = why != forMessages
	return why, c.SetDeadline(time.Time{})
}

func ipOf(addr net.Addr) netip.Addr {
	return addr.(*net.TCPAddr).AddrPort().Addr().Unmap().WithZone("")
}
