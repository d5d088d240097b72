package protocol

import (
	"fmt"
	"log/slog"
	"slices"
	"time"
)

// petition is a request that is answered once its marker is acknowledged.
type petition struct {
	from   Peer
	ticket uint64
}

// amendable reports whether the master may append another marker. The last one
// must be in the data of a majority, for fences to be safe, and in the state
// files of a majority, for a recovery to find it.
func (m *Machine) amendable() bool {
	r := m.reign
	return r.serving && r.proposed == nil && r.handover == nil &&
		r.ledger.committed() >= r.mark && m.keeps(r.mark) && m.recorded(r.marker.Version)
}

// keeps reports whether the master, which the ledger counts as holding everything,
// would have the stream up to offset whenever it has a position.
func (m *Machine) keeps(offset int64) bool {
	return !m.state.Synced && !m.saved.Synced || m.node.OnDisk >= offset
}

// recorded reports whether a majority's state files hold a marker of that version
// or a later one.
func (m *Machine) recorded(v Version) bool {
	r, saved := m.reign, 0
	for _, p := range r.marker.Roster {
		if f := r.follower(p.ID); f != nil && !f.answer.Saved.before(v) || p.ID == m.state.ID && !m.saved.Marker.before(v) {
			saved++
		}
	}
	return saved >= r.marker.majority()
}

// amend makes the next change that the marker needs, if any.
func (m *Machine) amend() {
	r := m.reign
	if p := r.petition; p != nil && m.amendable() {
		r.petition = nil
		m.reply(p.from, p.ticket, "")
	}
	if m.masterless(r.marker) && m.amendable() {
		m.admit(m.self(), r.began)
	}
	if newcomer := m.newcomer(); newcomer != nil && m.amendable() {
		m.admit(m.contact(newcomer.id).Peer, newcomer.ready)
	} else if m.outdated() && m.amendable() {
		m.refresh()
	}
}

func (m *Machine) propose(k *Marker) {
	m.reign.proposed = k
	m.order(Order{kind: orderMark, marker: k})
}

// newcomer returns a node outside the roster that has caught up. It must have
// answered since the last change, or a member just removed would pass for one.
func (m *Machine) newcomer() *follower {
	r := m.reign
	for _, f := range r.followers {
		outside := !r.marker.has(f.id) && !r.marker.forgot(f.id) && m.contact(f.id) != nil
		if outside && f.ready != Never && f.answer.Saved == r.marker.Version && !m.silent(f.id) {
			return f
		}
	}
	return nil
}

// answeredSince reports whether a member has answered a heartbeat sent after a time.
func (m *Machine) answeredSince(id ID, since time.Duration) bool {
	f := m.reign.follower(id)
	return id == m.state.ID || f != nil && f.answer.Sent > since
}

// viable reports whether a majority of a roster has answered since a time. A
// master that installed any other roster might never be followed by another.
func (m *Machine) viable(k *Marker, since time.Duration) bool {
	up := 0
	for _, p := range k.Roster {
		if m.answeredSince(p.ID, since) {
			up++
		}
	}
	return up >= k.majority()
}

// admit takes one step toward having the newcomer in the roster. Those it
// replaces leave first: the member whose address it took and, while the roster is
// up to strength, any that are silent. So the dead do not pile up, and yet no
// member is dropped unless another is ready to take its place.
func (m *Machine) admit(peer Peer, ready time.Duration) {
	k := m.reign.marker
	doubt := false
	for _, p := range k.Roster {
		if p = m.locate(p); m.answeredSince(p.ID, ready) {
			continue
		}
		replaced := p.Agent == peer.Agent || m.silent(p.ID) && len(k.Roster) >= m.settings.Size
		if replaced && m.viable(k.without(p.ID), ready) {
			m.notice(slog.LevelInfo, "Removing %s at %s from the roster, to be replaced by %s at %s",
				p.ID.Short(), p.Node, peer.ID.Short(), peer.Node)
			m.propose(k.without(p.ID))
			return
		}
		doubt = doubt || replaced || !m.silent(p.ID)
	}
	if !doubt && len(k.Roster) < MaxRoster {
		m.notice(slog.LevelInfo, "Admitting %s at %s to the roster", peer.ID.Short(), peer.Node)
		next := k.next()
		next.Roster = append(next.Roster, peer)
		m.propose(next)
	}
}

// outdated reports whether the marker is wrong about an address or the lease, or
// tells of a recovery that has been reported.
func (m *Machine) outdated() bool {
	k := m.reign.marker
	return k.Lease != m.settings.DownAfter || k.Lossy ||
		slices.ContainsFunc(k.Roster, func(p Peer) bool { return m.locate(p) != p })
}

// masterless reports whether the master is itself a newcomer, as it is when the
// furthest node was not a member.
func (m *Machine) masterless(k *Marker) bool {
	return !k.has(m.state.ID) && !k.forgot(m.state.ID) && len(k.Roster) < MaxRoster
}

func (m *Machine) refresh() {
	next := m.reign.marker.next()
	next.Lease, next.Lossy = m.settings.DownAfter, false
	for i, p := range next.Roster {
		next.Roster[i] = m.locate(p)
	}
	m.propose(next)
}

// find returns the member of the roster that an operator means.
func (m *Machine) find(target string) (Peer, error) {
	var nodes []string
	for _, p := range m.reign.marker.Roster {
		if p = m.locate(p); target == string(p.ID) || target == p.ID.Short() || target == p.Node || target == p.Agent {
			return p, nil
		}
		nodes = append(nodes, p.Node)
	}
	return Peer{}, fmt.Errorf("no member of the roster is %.100q: it has %v", target, nodes)
}

// forget removes a member and keeps its id from being admitted again.
func (m *Machine) forget(p *petition, target string) error {
	r := m.reign
	member, err := m.find(target)
	if err != nil {
		return err
	}
	if member.ID == m.state.ID {
		return fmt.Errorf("%s is the master; switch over first", member.Node)
	}
	if r.petition != nil || !m.amendable() {
		return ErrBusy
	}
	next := r.marker.without(member.ID)
	if !m.viable(next, m.now-m.lease()) {
		return fmt.Errorf("NOQUORUM Without %s no majority of the other %d members would be up; forget those that are down first",
			member.Node, len(next.Roster))
	}
	next.Forgotten = append(slices.Clone(next.Forgotten), member.ID)
	next.Forgotten = next.Forgotten[max(len(next.Forgotten)-maxForgotten, 0):]
	m.notice(slog.LevelInfo, "Forgetting %s at %s", member.ID.Short(), member.Node)
	r.petition = p
	m.propose(next)
	return nil
}
