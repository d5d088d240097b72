package machine

import (
	"errors"
	"time"

	"github.com/picket-ha/picket/internal/control"
)

// In a hand-over the master pauses its writes and names its offset. The replica
// reaches that offset and stands. The pause ends when the master learns that it
// has been replaced, or well after the replica has given up.

const (
	handOverLimit = 5 * time.Second
	pauseLimit    = 2 * handOverLimit
	pauseRetry    = 100 * time.Millisecond
	catchUpPoll   = time.Millisecond
)

// handOver is the replica's side.
type handOver struct {
	token      uint64
	asked, end time.Duration
	// target is the master's offset, once paused is set.
	target        int64
	paused, ready bool
}

// pause is the master's side.
type pause struct {
	token   uint64
	replica ID
	end     time.Duration
	owed    bool // an answer
}

// FailoverMode is the option of CLUSTER FAILOVER.
type FailoverMode uint8

// Force does without the master, and Takeover without the votes too.
const (
	Orderly FailoverMode = iota
	Force
	Takeover
)

// Failover is CLUSTER FAILOVER.
type Failover struct{ Mode FailoverMode }

func (c Failover) happen(m *Machine) error {
	master := m.master()
	switch {
	case m.self.Master == "":
		return errors.New("You should send CLUSTER FAILOVER to a replica")
	case master == nil:
		return errors.New("I'm a replica but my master is unknown to me")
	case !master.votes():
		return errors.New("The master has no slots to take over")
	case m.data.Broken:
		return errors.New("This replica cannot be promoted until it has synced in full")
	case c.Mode == Orderly && (master.failed || master.suspected):
		return errors.New("Master is down or failed, please use CLUSTER FAILOVER FORCE")
	case c.Mode == Takeover:
		m.takeEpoch()
		m.warnf("Taking over from %s in epoch %d without a vote, as asked", master.ID, m.self.Epoch)
		m.succeed(master)
		return nil
	}
	m.notef("Manual failover requested")
	m.handOver = &handOver{token: m.rand.Uint64() | 1, asked: longAgo, end: m.now + handOverLimit, ready: c.Mode == Force}
	m.campaign = campaign{}
	return nil
}

func (m *Machine) hearHandOver(p *node, msg *Message) {
	if msg.Pause != 0 && p.Master == m.self.ID && m.self.votes() {
		if m.pause == nil || m.pause.token != msg.Pause {
			m.notef("Pausing writes to hand over to %s", p.ID)
			m.pause, m.out.Changed = &pause{token: msg.Pause, replica: p.ID, end: m.now + pauseLimit}, true
		}
		m.pause.owed = true
	}
	if h := m.handOver; h != nil && msg.Paused == h.token && p.ID == m.self.Master {
		h.target, h.paused = max(h.target, msg.Offset), true
	}
}

func (m *Machine) tendPause() {
	switch p := m.pause; {
	case p == nil:
	case m.due(p.end):
		m.warnf("Resuming writes: %s has not taken over", p.replica)
		m.pause, m.out.Changed = nil, true
	case p.owed && m.data.Pause == p.token:
		if replica := m.find(p.replica); replica != nil {
			m.tell(replica).Paused, p.owed = p.token, false
		}
	}
}

func (m *Machine) tendHandOver() {
	switch h, master := m.handOver, m.master(); {
	case h == nil:
	case master == nil || m.due(h.end):
		m.warnf("Manual failover timed out")
		m.handOver, m.campaign = nil, campaign{}
	case h.ready:
	case !h.paused:
		if m.due(h.asked + pauseRetry) {
			h.asked, m.tell(master).Pause = m.now, h.token
			m.due(m.now + pauseRetry)
		}
	case m.following() && m.data.Link == control.LinkUp && m.data.Offset >= h.target:
		h.ready = true
	default:
		m.due(m.now + catchUpPoll)
	}
}
