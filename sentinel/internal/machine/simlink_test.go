package machine_test

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/sim"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// host is where one node or one agent listens.
type host struct {
	*site
	index int
	addr  wire.Address
	// execute is nil while nothing runs there.
	execute func(c *conn, words []string) resp.Value
	clients []*conn
}

func (h *host) String() string { return h.addr.String() }

func (h *host) up() bool { return h.execute != nil }

func (h *host) dropClients(match func(*conn) bool) {
	for _, c := range slices.Clone(h.clients) {
		if match(c) {
			c.reset()
		}
	}
}

func (h *host) crash() {
	h.Logf("%v crashes", h)
	h.execute = nil
	h.dropClients(func(*conn) bool { return true })
}

// conn is a connection that an agent has dialled.
type conn struct {
	id        machine.LinkID
	from      *agent
	to        *host
	out, back *sim.Pipe
	connected bool
	// These count batches, at the agent's end.
	sent, answered int

	// The rest is the server's end.
	closed, subscribed, queueing bool
	// unsent holds replies, each until the server has saved a revision.
	unsent  []heldReplies
	awaited machine.Revision
	saved   machine.Revision
}

type heldReplies struct {
	replies []resp.Value
	until   machine.Revision
}

func (a *agent) dial(d machine.Dial) {
	hosts := a.hosts()
	to := hosts[slices.IndexFunc(hosts, func(h *host) bool { return h.addr.String() == d.To.String() })]
	c := &conn{id: d.Link, from: a, to: to, out: a.net.Pipe(a.index, to.index), back: a.net.Pipe(to.index, a.index)}
	a.links[d.Link] = c
	c.out.Send(func() {
		if !to.up() {
			c.reset()
			return
		}
		to.clients = append(to.clients, c)
		c.tell(func(m *machine.Machine) {
			c.connected = true
			m.Connected(c.id, netip.MustParseAddr(a.addr.Host))
		})
	})
	a.After(d.Timeout, func() {
		if !c.connected {
			c.lose("the dial timed out")
		}
	})
}

func (c *conn) send(batch machine.Batch) {
	c.sent++
	number := c.sent
	c.out.Send(func() {
		if c.closed {
			return
		}
		var replies []resp.Value
		for _, words := range batch.Commands {
			replies = append(replies, c.to.execute(c, words))
		}
		c.unsent = append(c.unsent, heldReplies{replies, c.awaited})
		c.flush()
	})
	c.from.After(batch.Timeout, func() {
		if c.answered < number {
			c.lose("the reply timed out")
		}
	})
}

func (c *conn) flush() {
	for ; len(c.unsent) > 0 && c.unsent[0].until <= c.saved; c.unsent = c.unsent[1:] {
		replies := c.unsent[0].replies
		c.tell(func(m *machine.Machine) {
			c.answered++
			c.from.noteReplies(c, replies)
			m.Replied(c.id, replies)
		})
	}
}

// tell carries something from the server's end to the agent.
func (c *conn) tell(call func(*machine.Machine)) {
	c.back.Send(func() { c.from.act(call) })
}

func (c *conn) hear(message resp.Value) {
	c.tell(func(m *machine.Machine) { m.Heard(c.id, message) })
}

// reset closes the server's end.
func (c *conn) reset() {
	c.forget()
	c.back.Send(func() { c.lose("connection reset") })
}

func (c *conn) forget() {
	c.closed = true
	c.to.clients = slices.DeleteFunc(c.to.clients, func(other *conn) bool { return other == c })
}

func (c *conn) lose(why string) {
	if c.from.links[c.id] == c {
		c.hangUp()
		c.from.act(func(m *machine.Machine) { m.Lost(c.id, errors.New(why)) })
	}
}

// hangUp closes the agent's end. What it has sent may still arrive, but not if
// the connection was never made.
func (c *conn) hangUp() {
	delete(c.from.links, c.id)
	if c.back.Close(); c.connected {
		c.out.Send(c.forget)
	} else {
		c.out.Close()
		c.forget()
	}
}

func status(text string) resp.Value { return resp.Value{Kind: resp.Status, Text: []byte(text)} }

func failure(text string) resp.Value { return resp.Value{Kind: resp.Failure, Text: []byte(text)} }

func bulk(text string) resp.Value { return resp.Value{Kind: resp.Bulk, Text: []byte(text)} }

func integer(n int64) resp.Value { return resp.Value{Kind: resp.Integer, Int: n} }

func array(items ...resp.Value) resp.Value { return resp.Value{Kind: resp.Array, Items: items} }
