package protocol

import (
	"log/slog"
	"slices"
	"time"
)

// reign is a master's state, from its promotion until it lets go.
type reign struct {
	began time.Duration
	story Switch

	// marker is the last one appended, and ends at offset mark. It is nil until the
	// first has been, and proposed is the one on its way.
	marker, proposed *Marker
	mark             int64
	ledger           *ledger

	followers []*follower
	beatAt    time.Duration
	// lease is when the answers of a majority run out, or zero before there are any.
	lease time.Duration
	// leaseSince is when the length of the lease last changed.
	leaseSince time.Duration
	serving    bool

	// outbid means that some node has accepted a higher epoch.
	outbid    bool
	successor ID
	handover  *handover
	// petition is the request to forget that the last marker grants.
	petition *petition
}

// follower is a node that has answered this master.
type follower struct {
	id     ID
	answer *Answer
	// until is when its promise can no longer be relied on.
	until time.Duration
	// ready is since when it has been seen to keep up, or Never.
	ready time.Duration
}

func (r *reign) follower(id ID) *follower {
	for _, f := range r.followers {
		if f.id == id {
			return f
		}
	}
	return nil
}

func (m *Machine) beginReign(p *Promote) {
	first := *p.Marker
	first.Lease = m.settings.DownAfter
	m.fenced, m.campaign, m.candidacy = nil, nil, candidacy{}
	m.reign = &reign{began: m.now, story: p.Switch, proposed: &first, successor: p.Successor}
	m.order(Order{kind: orderLead, marker: &first})
}

// onMarked puts a marker into force now that the stream holds it.
func (m *Machine) onMarked(done Done) {
	r, k := m.reign, done.marker
	if r == nil || k == nil || k != r.proposed {
		return
	}
	if held := m.data(); held == nil || held.Version != k.Version {
		m.letGo("the node has stopped")
		return
	}
	if r.marker == nil {
		r.story.Phases.Promote = m.now - r.began
		r.began, m.history.whole = m.now, true
	} else if k.Lease != r.marker.Lease {
		// Members will shorten their promises on hearing of a shorter lease.
		r.leaseSince = m.now
		for _, f := range r.followers {
			f.until = min(f.until, f.answer.Sent+trusted(k.Lease))
		}
	}
	r.marker, r.proposed, r.mark, r.ledger, r.beatAt = k, nil, done.offset, done.ledger, m.now
	r.ledger.setRoster(k)
	m.learn(k)
}

// trusted is the part of a promise that a master relies on. The rest allows for
// clocks whose rates differ by up to a tenth.
func trusted(lease time.Duration) time.Duration { return lease - lease/10 }

func (m *Machine) onAnswer(id ID, a *Answer) {
	r := m.reign
	if r == nil || r.marker == nil || a.Epoch != m.state.Epoch || a.Sent < r.leaseSince || a.Sent > m.now {
		return
	}
	f := r.follower(id)
	switch {
	case f == nil:
		r.followers = slices.DeleteFunc(r.followers, func(f *follower) bool { return m.contact(f.id) == nil })
		f = &follower{id: id, ready: Never}
		r.followers = append(r.followers, f)
	case a.Sent < f.answer.Sent:
		return
	case m.silent(id):
		f.ready = Never // members may have died since it was last ready
	}
	f.answer, f.until = a, a.Sent+trusted(r.marker.Lease)
	if a.Whole && a.Linked {
		f.ready = min(f.ready, m.now)
	} else {
		f.ready = Never
	}
}

// rule does a master's duties.
func (m *Machine) rule() {
	r := m.reign
	if r.marker == nil {
		return
	}
	if !m.renewLease() {
		m.letGo("no majority has answered within the lease")
		m.serving.at = -Never
		return
	}
	if m.node.Wedged && !m.inMaintenance() && m.heir() != nil {
		m.letGo("a command has run past busy-reply-threshold")
		return
	}
	r.ledger.watch(!r.serving || r.handover != nil || r.petition != nil)
	// Until a marker other than the founding one is on record, a recovery would pass
	// for a formation, and report no loss.
	if !r.serving && r.lease > m.now && r.ledger.committed() >= r.mark && m.recorded(Version{Epoch: 1}) {
		r.serving, r.beatAt = true, m.now
		r.story.Phases.Promote += m.now - r.began
	}
	if r.serving {
		m.noteServing(m.self(), &r.story, m.now-r.began)
		m.amend()
	}
	if m.handOver(); m.reign != nil && m.every(m.interval(), &r.beatAt) {
		m.beat()
	}
}

// renewLease works out the lease from the present roster alone, so it may shrink
// when that changes. It reports whether the master may carry on.
func (m *Machine) renewLease() bool {
	r := m.reign
	lease := heldBy(r.marker.majority(), r.marker.Roster, func(p Peer) time.Duration {
		if p.ID == m.state.ID {
			return Never
		}
		if f := r.follower(p.ID); f != nil {
			return f.until
		}
		return 0
	})
	if r.lease = lease; !r.serving {
		// The first answers wait for the members' disks.
		lease = max(lease, r.began+max(r.marker.Lease, 2*m.patience()))
	}
	return !m.due(lease)
}

func (m *Machine) beat() {
	r := m.reign
	beat := Beat{Sent: m.now, Offset: m.node.Offset, Leased: r.lease > m.now, Members: m.health()}
	if r.serving {
		beat.Serving, beat.Age = &r.story, m.now-r.began
	}
	to := m.addresses(make([]string, 0, len(m.contacts)+1), r.marker)
	for _, c := range m.contacts {
		if m.now-c.heard < m.lease()+greetEvery && !r.marker.forgot(c.ID) {
			to = appendNew(to, c.Agent)
		}
	}
	for _, addr := range to {
		if addr == m.settings.Agent {
			continue
		}
		own := beat
		if c := m.occupant(addr); c != nil {
			own.Boot = c.boot
		}
		m.send(&Message{Beat: &own}, addr)
	}
}

// occupant returns the node last heard from at an agent's address.
func (m *Machine) occupant(addr string) (last *contact) {
	for _, c := range m.contacts {
		if c.Agent == addr && (last == nil || c.heard > last.heard) {
			last = c
		}
	}
	return last
}

func (m *Machine) health() []Health {
	r := m.reign
	members := make([]Health, len(r.marker.Roster))
	for i, p := range r.marker.Roster {
		members[i] = Health{Peer: m.locate(p), Down: m.silent(p.ID)}
		if p.ID == m.state.ID {
			members[i].Standing = m.standing()
		} else if f := r.follower(p.ID); f != nil {
			members[i].Standing = f.answer.Standing
			if acknowledged := r.ledger.acknowledged(p.ID); acknowledged > 0 {
				members[i].Lag = new(max(m.node.Offset-acknowledged, 0))
			}
		}
	}
	return members
}

// silent reports whether a node has left this master unanswered for a whole lease.
func (m *Machine) silent(id ID) bool {
	last := m.reign.began
	if f := m.reign.follower(id); f != nil {
		last = f.answer.Sent
	}
	return id != m.state.ID && m.now-last >= m.lease()
}

// letGo ends the reign for good. The lease ends with this step, before any
// message can tell the members that they are free.
func (m *Machine) letGo(why string) {
	m.notice(slog.LevelWarn, "No longer the master of epoch %d: %s", m.state.Epoch, why)
	m.endReign(false)
}

func (m *Machine) endReign(handedOver bool) {
	if l := m.reign.ledger; l != nil {
		l.watch(false)
	}
	m.reign, m.calls = nil, m.calls[:0]
	m.promise = promise{epoch: m.state.Epoch, given: m.now}
	m.release(m.state.Epoch, handedOver)
	m.order(Order{kind: orderHold})
}
