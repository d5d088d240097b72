package protocol

import (
	"bytes"
	"log/slog"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
)

// history is what the machine knows of the node's data.
type history struct {
	loaded  bool
	encoded []byte
	marker  *Marker // decoded, of whichever group
	// whole means that the node holds all it ever acknowledged.
	whole bool
	// target is a position that makes it whole, or zero.
	target election.Position
	// unsynced is the offset at which it was first both whole and durable, or 0.
	// Up to there it may have acknowledged more than its disk holds.
	unsynced int64
}

// observe takes in the node's status.
func (m *Machine) observe() {
	if m.node.Loading {
		return
	}
	h := &m.history
	if !bytes.Equal(h.encoded, m.node.Marker) {
		m.readMarker()
	}
	if m.blank() {
		h.loaded = true
		return
	}
	switch at, marked := m.position(), m.data() != nil; {
	case !h.loaded:
		h.loaded = true
		h.whole = marked && (m.state.Stopped == at || m.state.Synced && m.node.Durable)
		m.state.Stopped = election.Position{}
	case m.node.Broken || !marked:
		h.whole = false
	case !h.whole && h.target.Epoch > 0 && at.Compare(h.target) >= 0:
		h.whole, h.target = true, election.Position{}
	}
	m.state.Synced = m.synced()
}

// synced reports whether the node's disk holds all that it ever acknowledged.
func (m *Machine) synced() bool {
	h := &m.history
	if !h.whole || !m.node.Durable {
		h.unsynced = 0
		return false
	}
	if h.unsynced == 0 || h.unsynced > m.node.Offset { // a full sync may go back
		h.unsynced = m.node.Offset
	}
	return m.state.Synced || m.node.OnDisk >= h.unsynced
}

func (m *Machine) readMarker() {
	h := &m.history
	h.encoded, h.marker = m.node.Marker, nil
	if len(h.encoded) == 0 {
		return
	}
	var err error
	if h.marker, err = DecodeMarker(h.encoded); err != nil {
		m.notice(slog.LevelError, "The data holds a marker that cannot be read, so this node has no position: %v", err)
	}
	// A master learns of its own markers when their orders are done.
	if k := m.data(); k != nil && m.reign == nil {
		m.learn(k)
	}
}

// data returns the last marker of this group in the node's data, or nil.
func (m *Machine) data() *Marker {
	if k := m.history.marker; k != nil && !m.blank() && k.Group == m.state.Marker.Group {
		return k
	}
	return nil
}

func (m *Machine) position() election.Position {
	switch k := m.data(); {
	case k != nil:
		return election.Position{Epoch: k.Epoch, Offset: m.node.Offset}
	case m.node.Empty:
		return election.Position{}
	default:
		// Keys from elsewhere, such as a restored backup, beat no keys at all.
		return election.Position{Offset: m.node.Offset + 1}
	}
}

func (m *Machine) standing() Standing {
	s := Standing{Position: m.position(), Whole: m.history.whole, Linked: m.node.Link == control.LinkUp}
	if !m.node.Broken && !m.leaving() {
		s.Priority = m.node.Priority
	}
	return s
}

// promise is a member's word to a master: no fence for the length of a lease.
type promise struct {
	epoch election.Epoch
	given time.Duration
	// freed is when it became known that the master had let go.
	freed time.Duration
}

// promiseEnds is the time from which the node may back a leader.
func (m *Machine) promiseEnds() time.Duration {
	if m.released >= m.promise.epoch {
		return m.promise.freed
	}
	return m.promise.given + m.lease()
}

// release takes in that the master of an epoch has let go.
func (m *Machine) release(epoch election.Epoch, handedOver bool) {
	if epoch <= m.released {
		return
	}
	if m.released < m.promise.epoch && epoch >= m.promise.epoch {
		m.promise.freed = min(m.now, m.promiseEnds())
		if handedOver {
			m.postpone() // the news may have outrun its fence
		}
	}
	m.released, m.handedOver = epoch, handedOver
}

func (m *Machine) hasMaster() bool { return m.following != nil && m.now < m.promiseEnds() }

// following is a member's state under the master of its epoch.
type following struct {
	master   Peer
	beat     *Beat
	lease    time.Duration // that the beat asks for
	answered bool
	source   string // that the node was told to follow
}

func (m *Machine) onBeat(msg *Message) {
	beat, epoch := msg.Beat, msg.Marker.Epoch
	if epoch < m.state.Epoch || epoch <= m.released {
		m.send(&Message{}, msg.From.Agent)
		return
	}
	if m.reign != nil {
		return // two masters in one epoch can come only of FORCE
	}
	f := m.following
	switch {
	case f == nil || epoch > m.state.Epoch:
		f = &following{}
		m.state.Epoch, m.following, m.fenced = epoch, f, nil
	case beat.Sent < f.beat.Sent:
		return
	case !m.hasMaster() && m.node.Link != control.LinkSyncing:
		// After a long silence TCP may take longer still to retry on the old link.
		f.source = ""
	}
	f.master, f.beat, f.lease, f.answered = msg.From, beat, msg.Marker.Lease, false
	m.promise = promise{epoch: epoch, given: m.now}
	m.campaign, m.calls, m.candidacy = nil, m.calls[:0], candidacy{}

	if h := &m.history; !h.whole && h.target.Epoch == 0 && beat.Leased && beat.Boot == m.boot {
		h.target = election.Position{Epoch: epoch, Offset: beat.Offset}
		m.observe()
	}
	if beat.Serving != nil {
		m.noteServing(msg.From, beat.Serving, beat.Age)
	}
}

// follow answers the last heartbeat and points the node at its sender, each as
// soon as the state file allows.
func (m *Machine) follow() {
	f := m.following
	if m.forgotten() {
		m.following = nil
		if f.source != "" {
			m.order(Order{kind: orderHold})
		}
		return
	}
	if f.source != f.master.Node && m.mayAcknowledge() {
		f.source = f.master.Node
		m.order(Order{kind: orderFollow, source: f.source})
	}
	saved := m.saved.Marker
	if !f.answered && saved != nil && saved.Lease >= f.lease && m.saved.Epoch == m.state.Epoch {
		f.answered = true
		answer := &Answer{Epoch: m.state.Epoch, Sent: f.beat.Sent, Saved: saved.Version, Standing: m.standing()}
		m.send(&Message{Answer: answer}, f.master.Agent)
	}
}
