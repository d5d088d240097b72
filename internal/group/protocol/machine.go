package protocol

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/maintenance"
)

// Machine is one node's part in the protocol. Events only record facts; advance
// then does whatever the facts call for, so no duty depends on the order in
// which they arrived.
type Machine struct {
	settings Settings
	rand     *rand.Rand
	boot     uint64

	now      time.Duration
	node     *control.Status
	out      Effects
	loopback []*Message

	state     State // as it should be on disk
	saved     State // as it is
	saving    *State
	saveAfter time.Duration
	pending   int // orders not yet done

	history  history
	contacts []*contact
	greetAt  time.Duration
	// seen is the highest epoch heard of, and released the highest let go.
	seen, released election.Epoch
	handedOver     bool // that epoch ended in a hand-over
	promise        promise
	serving        lastMaster
	leavingUntil   time.Duration
	window         maintenance.Window

	// At most one of the next three is set.
	fenced    *fenced
	following *following
	reign     *reign

	candidacy candidacy
	campaign  *campaign
	calls     []*Message // canvasses and fences that came early
	courtship courtship
}

// New returns the machine of a node that has just started, at time zero, with the
// state that it had saved.
func New(saved State, settings Settings, random *rand.Rand) *Machine {
	m := &Machine{rand: random, boot: random.Uint64(), state: saved, saved: saved, seen: saved.Epoch}
	m.configure(settings)
	if saved.ID == "" {
		m.state.ID = m.newID()
	}
	if k := saved.Marker; k != nil {
		// It may have answered a heartbeat just before it stopped.
		m.promise = promise{epoch: saved.Epoch}
		m.serving.assume(k)
		if k.Master == saved.ID {
			m.released = k.Epoch
		}
	}
	return m
}

// Step takes one event. now is monotonic, and node stays unchanged until the next
// step.
func (m *Machine) Step(now time.Duration, node *control.Status, ev Event) Effects {
	m.now, m.node = now, node
	m.out = Effects{
		Send: m.out.Send[:0], Orders: m.out.Orders[:0], Replies: m.out.Replies[:0], Notices: m.out.Notices[:0],
		Wake: Never,
	}
	m.observe()
	m.handle(ev)
	for m.advance(); len(m.loopback) > 0; m.advance() {
		msg := m.loopback[0]
		m.loopback = m.loopback[1:]
		m.receive(msg)
	}
	m.save()
	m.out.Vouch = m.saved.Synced || m.saving != nil && m.saving.Synced
	if r := m.reign; r != nil && r.serving {
		m.out.Lease = r.lease
	}
	return m.out
}

func (m *Machine) handle(ev Event) {
	switch ev := ev.(type) {
	case *Message:
		if ev.From.ID != m.state.ID { // as it is when a seed is this node by another name
			m.receive(ev)
		}
	case Request:
		m.route(&ev)
	case Settings:
		m.configure(ev)
	case Saved:
		m.onSaved(ev.Err)
	case Done:
		m.pending--
		m.onMarked(ev)
	case Leave:
		m.leave()
	case Maintain:
		m.maintain(ev)
	}
}

func (m *Machine) configure(s Settings) {
	s.DownAfter = min(max(s.DownAfter, time.Millisecond), maxLease)
	m.settings = s
	m.seen = max(m.seen, min(s.Epoch, maxEpoch/2))
}

func (m *Machine) advance() {
	if m.reign != nil {
		m.rule()
	}
	if m.blank() {
		m.court()
	} else {
		m.greet()
		m.noteOutage()
	}
	m.answerCalls()
	if m.fenced != nil {
		m.obeyFence()
	}
	if m.following != nil {
		m.follow()
	}
	m.stand()
	if m.campaign != nil {
		m.lead()
	}
}

func (m *Machine) save() {
	if m.saving == nil && m.state != m.saved && m.due(m.saveAfter) {
		state := m.state
		m.saving, m.out.Save = &state, &state
	}
}

func (m *Machine) onSaved(err error) {
	if err == nil {
		m.saved, m.saveAfter = *m.saving, 0
	} else {
		if m.saveAfter == 0 {
			m.notice(slog.LevelError, "Cannot save the group's state, and will take no part in a new epoch until it can: %v", err)
		}
		// The failed save may have reached the disk all the same, so assume the
		// worse of the two.
		m.saved.Synced = m.saved.Synced || m.saving.Synced
		m.saveAfter = m.now + m.interval()
	}
	m.saving = nil
}

// mayAcknowledge reports whether the state file backs what the node is about to
// say in its epoch, and claims nothing about its data that this would make false.
func (m *Machine) mayAcknowledge() bool {
	return !m.node.Loading && m.saved.ID == m.state.ID && m.saved.Marker != nil && m.saved.Epoch == m.state.Epoch &&
		m.saved.Stopped == election.Position{} && (m.state.Synced || !m.saved.Synced)
}

// Stop returns the state to save once the node has stopped for good.
func (m *Machine) Stop(node *control.Status) State {
	m.node = node
	m.observe()
	if m.history.whole {
		m.state.Stopped = m.position()
	}
	return m.state
}

func (m *Machine) blank() bool { return m.state.Marker == nil }

func (m *Machine) self() Peer { return Peer{m.state.ID, m.settings.Node, m.settings.Agent} }

// lease is the group's down-after.
func (m *Machine) lease() time.Duration {
	if m.blank() {
		return m.settings.DownAfter
	}
	return m.state.Marker.Lease
}

// interval separates heartbeats, and repeats of a message that may be lost.
func (m *Machine) interval() time.Duration {
	return min(max(m.lease()/10, time.Millisecond), 100*time.Millisecond)
}

// patience is how long a step that involves a disk and a round trip may take.
func (m *Machine) patience() time.Duration {
	return min(max(m.lease()/2, 250*time.Millisecond), time.Second)
}

// due reports whether t has come, and otherwise asks for a step when it has.
func (m *Machine) due(t time.Duration) bool {
	if m.now < t {
		m.out.Wake = min(m.out.Wake, t)
	}
	return m.now >= t
}

// every reports whether the time in next has come, and if so moves it on.
func (m *Machine) every(period time.Duration, next *time.Duration) bool {
	if !m.due(*next) {
		return false
	}
	*next = m.now + period
	m.due(*next)
	return true
}

func (m *Machine) order(o Order) {
	o.self, o.pass = m.settings.Node, pass{epoch: m.state.Epoch, node: m.state.ID}
	if !m.blank() {
		o.pass.group = m.state.Marker.Group
	}
	m.pending++
	m.out.Orders = append(m.out.Orders, o)
}

func (m *Machine) notice(level slog.Level, format string, args ...any) {
	m.out.Notices = append(m.out.Notices, Notice{level, fmt.Sprintf(format, args...)})
}

func (m *Machine) newID() ID {
	var raw []byte
	for len(raw) < idLength/2 {
		raw = binary.BigEndian.AppendUint32(raw, m.rand.Uint32())
	}
	return ID(hex.EncodeToString(raw))
}
