package machine

import (
	"maps"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/slot"
)

// partingSpread, for each known node, spreads the moments at which masters leave
// a shared epoch, so that few of them choose the same one again.
const partingSpread = 10 * time.Millisecond

// maxDefences ends the contest of two masters that have each been told to take a
// slot from the other.
const maxDefences = 8

// master returns this node's master, or nil.
func (m *Machine) master() *node { return m.member(m.self.Master) }

// source returns the master whose data this node holds. It may be nil for a replica.
func (m *Machine) source() *node {
	if m.self.Master == "" {
		return m.self
	}
	return m.master()
}

// following reports whether the data node has taken up its present master.
func (m *Machine) following() bool {
	return m.self.Master != "" && ID(m.data.MasterID) == m.self.Master
}

func (m *Machine) hearOfEpoch(epoch election.Epoch) {
	if epoch > m.ballot.Current {
		m.ballot.Current, m.out.Changed = epoch, true
	}
}

// record keeps another node's Record, if it is news.
func (m *Machine) record(p *node, r *Record) {
	if r.Version <= p.Version {
		return
	}
	if p.Version == 0 {
		m.notef("Node %s has joined", p.ID)
	}
	p.Record, m.out.Changed = *r, true
	p.ceded.Retain(&p.Slots)
	m.hearOfEpoch(r.Epoch)
	if p.Master != "" {
		p.heirSince = longAgo // that succession is settled
		if p.count > 0 {
			m.give(nil, new(p.Owned))
		}
	}
}

// give makes a node, or nobody, the owner of some slots.
func (m *Machine) give(to *node, slots *slot.Set) {
	for _, n := range m.nodes {
		switch {
		case n == to:
			n.Owned.Include(slots)
		case n.count > 0:
			n.Owned.Exclude(slots)
		default:
			continue
		}
		n.count = n.Owned.Len()
	}
	self := m.self
	self.Slots, m.out.Changed = self.Owned, true
	maps.DeleteFunc(m.migrating, func(at int, _ ID) bool { return !self.Owned.Has(at) })
	maps.DeleteFunc(m.importing, func(at int, _ ID) bool { return self.Owned.Has(at) })
}

// defended returns the slots that a node owns and still claims.
func (n *node) defended() *slot.Set {
	slots := n.Owned
	slots.Retain(&n.Slots)
	return &slots
}

// weighClaim gives p the slots that it claims, apart from those that another
// master claims under an epoch at least as high.
func (m *Machine) weighClaim(p *node) {
	if p.Slots == p.Owned {
		return
	}
	// The end of an import stands even if the source had an epoch that we had not
	// heard of. To yield would be to drop the only copy of the keys.
	if p.Epoch >= m.self.Epoch && p.defences > 0 && p.ceded.Overlaps(&m.self.Owned) {
		p.defences--
		m.takeEpoch()
	}
	won := p.Slots
	won.Exclude(&p.Owned)
	for _, n := range m.nodes {
		if n.count > 0 && n.Epoch >= p.Epoch && n.Owned.Overlaps(&won) {
			won.Exclude(n.defended())
		}
	}
	if won.Empty() {
		return
	}
	source := m.source()
	ours := source != nil && source.Owned.Overlaps(&won)
	m.give(p, &won)
	if ours && source.count == 0 && p.Epoch > source.Epoch && m.set.Migrate {
		m.follow(p)
	}
}

// correct tells p of the masters that claim some of these slots under a later
// epoch, and reports whether there are any.
func (m *Machine) correct(p *node, slots *slot.Set, epoch election.Epoch) (outdated bool) {
	for _, n := range m.nodes {
		if n.count > 0 && n.Epoch > epoch && n.Owned.Overlaps(slots) && n.defended().Overlaps(slots) {
			m.mention(p, n)
			outdated = true
		}
	}
	return outdated
}

// followShard finds the master of a node whose source has no slots left.
func (m *Machine) followShard() {
	source := m.source()
	if source != nil && source.count > 0 {
		return
	}
	if source != nil && source != m.self {
		if next := m.member(source.Master); next != nil && next != m.self && next.Master == "" {
			m.follow(next)
			return
		}
	}
	for p := range m.peers() {
		if p.count > 0 && p.Shard == m.self.Shard {
			m.follow(p)
			return
		}
	}
}

func (m *Machine) follow(master *node) {
	if m.self.Master != master.ID {
		m.warnf("This node is now a replica of %s", master.ID)
		m.changeRole(master.ID, master.Shard)
	}
}

// changeRole ends all that belonged to the old one.
func (m *Machine) changeRole(master, shard ID) {
	if master == "" || shard != m.self.Shard {
		m.heardMaster = longAgo
	}
	m.self.Master, m.self.Shard = master, shard
	m.self.heirSince = longAgo
	m.campaign, m.handOver, m.pause = campaign{}, nil, nil
	clear(m.importing)
}

// takeEpoch moves this node to a new epoch without a vote.
func (m *Machine) takeEpoch() {
	m.ballot.Current++
	m.self.Epoch = m.ballot.Current
}

// partEpochs leaves an epoch that a master with a higher ID has too. A master
// without a lease waits: it may have been replaced, and would take its slots back.
func (m *Machine) partEpochs() {
	shared := false
	for p := range m.peers() {
		shared = shared || p.Master == "" && p.Epoch == m.self.Epoch && p.ID > m.self.ID && p.answers()
	}
	switch {
	case !shared || m.self.Master != "" || m.self.count > 0 && m.lease <= m.now:
		m.partAt = Never
		return
	case m.partAt == Never:
		m.partAt = m.now + m.jitter(time.Duration(len(m.nodes))*partingSpread)
	}
	if m.due(m.partAt) {
		m.partAt = Never
		m.takeEpoch()
	}
}
