package machine

import (
	"cmp"
	"errors"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// inbox is the subscription to the hello channel of one node.
type inbox struct {
	link
	heardAt time.Duration
}

func (w *watch) initInbox(n *node) {
	n.inbox.onEnd = func(err error) {
		if err != nil {
			w.announce(logging.Debug, "-pubsub-link-reconnection", "%s #%v", w.label(n), err)
			// Only this link is always being read, so it is the first to tell of
			// a crash, or of the CLIENT KILL that comes with a change of role.
			n.ping.hurry()
		}
		w.touch()
	}
	n.inbox.onHeard = func(message resp.Value) {
		n.inbox.heardAt, n.inbox.failures = w.m.now, 0
		if len(message.Items) == 3 && string(message.Items[0].Text) == "message" {
			_ = w.m.Hello(string(message.Items[2].Text)) // anyone may publish there
		}
	}
}

// listen keeps the subscription open. The agent's own hellos come back on it,
// so a long silence means that it is broken.
func (w *watch) listen(n *node) {
	m, box := w.m, &n.inbox
	stale := m.now-box.heardAt > 3*m.tuning.PublishPeriod && m.now-box.openedAt > m.tuning.MinLinkAge
	if box.open() && (stale || m.moved(&n.instance, &box.link)) {
		m.hangUp(&box.link)
	}
	if !w.dial(&box.link, &n.instance, m.tuning.PublishPeriod) {
		return
	}
	d := w.dialect()
	w.send(&box.link, func(replies []resp.Value) {
		if replies == nil {
			return
		}
		if err := replies[len(replies)-1].Err(); err != nil {
			m.drop(&box.link, err)
			return
		}
		// Whoever subscribed earlier hears this, and answers directly.
		n.hello.hurry()
		w.touch()
	}, append(m.greeting(d, "pubsub"), d.command("SUBSCRIBE", wire.HelloChannel))...)
}

func (w *watch) hello(local string) wire.Hello {
	m := w.m
	from := wire.Address{Host: cmp.Or(m.globals.AnnounceIP, local), Port: cmp.Or(m.globals.AnnouncePort, m.port)}
	return wire.Hello{
		From: from, ID: m.id, CurrentEpoch: m.epoch,
		Name: w.name, Master: m.public(w.master.addr), ConfigEpoch: w.configEpoch,
	}
}

// greetThrough publishes a hello on a node.
func (w *watch) greetThrough(n *node) {
	// PUBLISH counts as a write: on a paused master it would block the link.
	paused := w.failover != nil && w.failover.paused == n
	if !paused && (w.steering == nil || n == w.master && n.downSince == never) {
		w.greet(&n.cmd, &n.hello, w.dialect(), ignore)
	}
}

func (w *watch) greet(l *link, c *chore, d dialect, done func([]resp.Value)) {
	if !w.begin(c, w.m.tuning.PublishPeriod) {
		return
	}
	w.send(l, func(replies []resp.Value) {
		if c.busy = false; !c.started {
			w.touch()
		}
		done(replies)
	}, d.command("PUBLISH", wire.HelloChannel, w.hello(l.local.String()).String()))
}

func (w *watch) hurryHellos() {
	for _, n := range w.nodes() {
		n.hello.hurry()
	}
	for _, v := range w.voters {
		v.hello.hurry()
	}
	w.touch()
}

// Introductions returns the hellos that an agent met in some other way is not
// getting from this one directly. local is this agent's host.
func (m *Machine) Introductions(id, local string) []wire.Hello {
	var hellos []wire.Hello
	for _, w := range m.watches {
		if v := w.voter(id); v == nil || !v.answering {
			hellos = append(hellos, w.hello(local))
		}
	}
	return hellos
}

// Introduce takes in one of another agent's Introductions. That agent may use
// the same name for other nodes, so it counts only if it names a node known here.
func (m *Machine) Introduce(h wire.Hello) {
	if w := m.byName[h.Name]; w != nil && h.ID != m.id && m.usable(h.Master) && (w.voter(h.ID) != nil || w.nodeAt(h.Master) != nil) {
		w.hear(h)
	}
}

// ErrOwnHello is the reply by which an agent learns that a supposed peer is
// itself under a former ID.
var ErrOwnHello = errors.New("this hello is the agent's own")

// Hello takes in the payload of a hello message, however it came.
func (m *Machine) Hello(payload string) error {
	h, err := wire.ParseHello(payload)
	if err != nil {
		return err
	}
	if h.ID == m.id {
		return ErrOwnHello
	}
	if w := m.byName[h.Name]; w != nil {
		w.hear(h)
	}
	return nil
}

func (w *watch) hear(h wire.Hello) {
	m := w.m
	if !m.usable(h.From) || w.steering != nil && (!m.usable(h.Master) || !m.same(h.Master, w.master.addr)) {
		return
	}
	v := w.meet(h.ID, h.From)
	if v == nil {
		return
	}
	m.learnEpoch(w, max(h.CurrentEpoch, h.ConfigEpoch))
	if h.ConfigEpoch > w.configEpoch && w.steering == nil && m.usable(h.Master) {
		w.adopt(h, v)
	}
}

// adopt follows a configuration newer than this agent's.
func (w *watch) adopt(h wire.Hello, from *voter) {
	if w.m.same(h.Master, w.master.addr) {
		// Peers would undo a switch that was made under an older epoch.
		if f := w.failover; f != nil && f.phase != Repointing && f.epoch <= h.ConfigEpoch {
			w.cancel("a later failover has chosen this master")
		}
		w.setConfigEpoch(h.ConfigEpoch)
		return
	}
	w.report(logging.Warning, "+config-update-from", w.peerLabel(from.peer))
	w.cancel("another agent has completed a failover")
	w.observe(h.Master, h.ConfigEpoch, w.m.public(from.addr).String())
	w.switchTo(h.Master, h.ConfigEpoch, "observer")
}
