package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/picket-ha/picket/election"
)

// leaveFor is how long a node that said it would stop declines to be master. Its
// shutdown may yet fail or be aborted.
const leaveFor = 30 * time.Second

// ErrBusy refuses a request that would succeed a moment later.
var ErrBusy = errors.New("INPROG A failover or a change to the roster is already in progress")

// handover is a master's switch to a node of its choice, possibly itself.
type handover struct {
	target ID
	cause  Cause
	began  time.Duration
}

// route takes an operator's request to the master.
func (m *Machine) route(req *Request) {
	switch {
	case m.reign != nil:
		m.onRequest(m.self(), req)
	case m.hasMaster():
		m.send(&Message{Request: req}, m.following.master.Agent)
	case req.Action == ActionForce && !m.blank() && !m.forgotten():
		m.notice(slog.LevelWarn, "Forced to recover with whichever members are reachable")
		m.campaign = nil
		m.candidacy = candidacy{forcedUntil: max(m.now, m.promiseEnds()) + 4*m.patience()}
		m.reply(m.self(), req.Ticket, "")
	default:
		m.reply(m.self(), req.Ticket, "NOQUORUM The group has no master: "+m.obstacle())
	}
}

func (m *Machine) onRequest(from Peer, req *Request) {
	var err error
	switch r := m.reign; {
	case r == nil || !r.serving || r.handover != nil:
		err = ErrBusy
	case req.Action == ActionForget:
		if err = m.forget(&petition{from, req.Ticket}, req.Target); err == nil {
			return
		}
	case req.Action == ActionSwitch || req.Action == ActionForce:
		err = m.switchTo(req.Target)
	default:
		err = fmt.Errorf("the master does not know how to %.50q", req.Action)
	}
	if err != nil {
		m.reply(from, req.Ticket, err.Error())
	} else {
		m.reply(from, req.Ticket, "")
	}
}

func (m *Machine) reply(to Peer, ticket uint64, refusal string) {
	if reply := (Reply{ticket, refusal}); to.ID == m.state.ID {
		m.out.Replies = append(m.out.Replies, reply)
	} else {
		m.send(&Message{Reply: &reply}, to.Agent)
	}
}

func (m *Machine) switchTo(target string) error {
	heirs := m.heirs()
	if target != "" {
		member, err := m.find(target)
		if err != nil {
			return err
		}
		if member.ID == m.state.ID {
			return fmt.Errorf("%s is the master already", member.Node)
		}
		heirs = []election.Candidate{m.asHeir(member)}
	}
	ranking := election.Rank(heirs)
	best, ok := ranking.Winner()
	if !ok {
		return fmt.Errorf("NOGOODSLAVE No suitable replica to promote: %v", ranking)
	}
	m.beginHandover(ID(best.RunID), CauseSwitchover)
	return nil
}

func (m *Machine) heirs() (heirs []election.Candidate) {
	for _, p := range m.reign.marker.Roster {
		if p.ID != m.state.ID {
			heirs = append(heirs, m.asHeir(p))
		}
	}
	return heirs
}

func (m *Machine) asHeir(p Peer) election.Candidate {
	r := m.reign
	f := r.follower(p.ID)
	if f == nil || m.silent(p.ID) {
		return election.Candidate{Name: p.Node, Unfit: "not answering"}
	}
	c := candidate(m.locate(p), f.answer.Standing)
	c.Position = election.Position{Epoch: m.state.Epoch, Offset: r.ledger.acknowledged(p.ID)}
	// Its last answer may be older than its link, but then so is that of a member
	// which has just died; the one that acknowledged more is the better bet.
	if !f.answer.Whole || c.Position.Offset == 0 {
		c.Unfit = "not caught up"
	}
	return c
}

// heir returns the best replica to take over now, or nil.
func (m *Machine) heir() *ID {
	best, ok := election.Rank(m.heirs()).Winner()
	if !ok {
		return nil
	}
	return new(ID(best.RunID))
}

func (m *Machine) leave() {
	m.leavingUntil = m.now + leaveFor
	if r := m.reign; r != nil && r.serving && r.handover == nil {
		if heir := m.heir(); heir != nil {
			m.beginHandover(*heir, CauseShutdown)
		}
	}
}

func (m *Machine) leaving() bool { return m.now < m.leavingUntil }

func (m *Machine) beginHandover(target ID, cause Cause) {
	m.reign.handover = &handover{target: target, cause: cause, began: m.now}
	m.reign.ledger.watch(true)
	m.order(Order{kind: orderPause})
}

// handOver starts the hand-overs that a master owes, and completes one when every
// write that ran has been answered and has reached the target.
func (m *Machine) handOver() {
	r := m.reign
	if r.handover == nil {
		if r.outbid {
			m.beginHandover(m.state.ID, CauseStrayEpoch)
		} else if f := r.follower(r.successor); f != nil && f.ready != Never && r.serving && r.marker.has(f.id) {
			r.successor = ""
			m.beginHandover(f.id, CausePreferred)
		} else {
			return
		}
	}
	h, toSelf := r.handover, r.handover.target == m.state.ID
	drained := m.pending == 0 && r.ledger.committed() >= m.node.Offset &&
		(toSelf || r.ledger.acknowledged(h.target) >= m.node.Offset)
	switch {
	case drained || toSelf && (!r.serving || m.due(h.began+m.interval())):
		m.passOn(h)
	case m.due(h.began + 2*m.patience()):
		why := fmt.Sprintf("%s did not catch up within %v", cmp.Or(m.locate(Peer{ID: h.target}).Node, h.target.Short()), 2*m.patience())
		m.notice(slog.LevelWarn, "Hand-over abandoned: %s", why)
		m.fail(m.state.Epoch, h.cause, why)
		r.handover = nil
		m.order(Order{kind: orderResume})
	}
}

// passOn lets go and leads the switch. Members accept its fence at once, since it
// frees them from their promise.
func (m *Machine) passOn(h *handover) {
	c := &campaign{
		prefer: []ID{h.target}, expected: []ID{h.target, m.state.ID},
		story: Switch{Cause: h.cause, Phases: Phases{Detect: m.now - h.began}},
	}
	if !m.leaving() {
		c.prefer = append(c.prefer, m.state.ID)
	}
	m.endReign(true)
	m.fence(c)
}
