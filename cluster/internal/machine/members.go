package machine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
)

// A node belongs once it has been introduced: by MEET in either direction, or by
// a member, whose gossip lists it or whose message names it. What anyone else
// sends is dropped.

const (
	// banLength is the time that an operator has to send FORGET to every node.
	banLength = time.Minute
	meetRetry = 250 * time.Millisecond
	// minMeeting is the least time for which a MEET is tried.
	minMeeting = 5 * time.Second
)

type membership struct {
	meetings []*meeting
	listed   map[ID]string
	banned   map[ID]time.Duration // until when
	resets   int
}

type meeting struct {
	addr      string
	token     uint64
	next, end time.Duration
}

func (m *Machine) search(id ID) (at int, found bool) {
	return slices.BinarySearchFunc(m.nodes, id, func(n *node, id ID) int { return cmp.Compare(n.ID, id) })
}

func (m *Machine) find(id ID) *node {
	if at, found := m.search(id); found {
		return m.nodes[at]
	}
	return nil
}

// member is find for a node whose Record has arrived.
func (m *Machine) member(id ID) *node {
	if n := m.find(id); n != nil && (n.Version > 0 || n == m.self) {
		return n
	}
	return nil
}

func (m *Machine) add(id ID) *node {
	n := &node{health: newHealth(), heirSince: longAgo}
	n.ID = id
	at, _ := m.search(id)
	m.nodes, m.out.Changed = slices.Insert(m.nodes, at, n), true
	return n
}

func (m *Machine) remove(n *node) {
	m.nodes, m.out.Changed = slices.DeleteFunc(m.nodes, func(other *node) bool { return other == n }), true
	for _, open := range []map[int]ID{m.migrating, m.importing} {
		maps.DeleteFunc(open, func(_ int, other ID) bool { return other == n.ID })
	}
}

func (m *Machine) peers() iter.Seq[*node] {
	return func(yield func(*node) bool) {
		for _, n := range m.nodes {
			if n != m.self && !yield(n) {
				return
			}
		}
	}
}

func (m *Machine) mayJoin(id ID) bool { return id.Valid() && len(m.nodes) < MaxNodes }

func (m *Machine) isBanned(id ID) bool {
	_, banned := m.banned[id]
	return banned
}

// admit returns the sender of a message, or nil if it is a stranger.
func (m *Machine) admit(r Received) *node {
	if r.From == m.self.ID || r.Record != nil && (r.Record.ID != r.From || r.Record.Version != r.Version) {
		return nil
	}
	p := m.find(r.From)
	answered := slices.IndexFunc(m.meetings, func(meeting *meeting) bool { return meeting.token == r.Met })
	if p == nil {
		if r.Meet == 0 && answered < 0 || r.Record == nil || !m.mayJoin(r.From) {
			return nil
		}
		delete(m.banned, r.From)
		p = m.add(r.From)
		m.promise() // it may be the only member that this node could find again
	}
	if answered >= 0 {
		m.meetings = slices.Delete(m.meetings, answered, answered+1)
	}
	if r.Meet != 0 {
		m.tell(p).Met = r.Meet
	}
	return p
}

// Listed is the nodes that gossip lists now, with their bus addresses.
type Listed struct {
	// Resets is that of the View under which the gossip began.
	Resets int
	Addrs  map[ID]string
}

func (l Listed) happen(m *Machine) error {
	if l.Resets == m.resets {
		m.listed = l.Addrs
		m.relist()
	}
	return nil
}

func (m *Machine) relist() {
	for _, id := range slices.Sorted(maps.Keys(m.listed)) {
		if m.find(id) == nil && m.mayJoin(id) && !m.isBanned(id) {
			m.add(id)
		}
	}
	for _, p := range slices.Collect(m.peers()) {
		if p.listedAt = m.listed[p.ID]; p.listedAt == "" && p.Version == 0 {
			m.remove(p)
		}
	}
}

// Informants returns the bus addresses of nodes with which gossip should compare
// notes now: those that it does not list, and those that know more nodes.
func (m *Machine) Informants() (addrs []string) {
	for p := range m.peers() {
		if p.answers() && (p.listedAt == "" || p.vitals.Reach >= len(m.nodes)) {
			addrs = append(addrs, p.busAddr())
		}
	}
	return addrs
}

func (m *Machine) tendMembers() {
	m.meetings = slices.DeleteFunc(m.meetings, func(meeting *meeting) bool {
		if !m.due(meeting.end) {
			return false
		}
		m.warnf("No Picket node at %s has answered CLUSTER MEET", meeting.addr)
		return true
	})
	before := len(m.banned)
	if maps.DeleteFunc(m.banned, func(_ ID, end time.Duration) bool { return m.due(end) }); len(m.banned) < before {
		m.relist()
	}
}

// Meet is CLUSTER MEET, with the address of a bus.
type Meet struct{ Addr string }

func (c Meet) happen(m *Machine) error {
	m.meetings = slices.DeleteFunc(m.meetings, func(meeting *meeting) bool { return meeting.addr == c.Addr })
	if len(m.meetings)+len(m.nodes) >= MaxNodes {
		return fmt.Errorf("a cluster has at most %d nodes", MaxNodes)
	}
	m.meetings = append(m.meetings, &meeting{c.Addr, m.rand.Uint64() | 1, m.now, m.now + max(m.set.NodeTimeout, minMeeting)})
	return nil
}

// Forget is CLUSTER FORGET.
type Forget struct{ Node ID }

func (c Forget) happen(m *Machine) error {
	n := m.find(c.Node)
	switch {
	case n == nil:
		return unknownNode(c.Node)
	case n == m.self:
		return errors.New("I tried hard but I can't forget myself...")
	case n.ID == m.self.Master:
		return errors.New("Can't forget my master!")
	}
	m.remove(n)
	m.banned[n.ID] = m.now + banLength
	m.promise()
	return nil
}

func unknownNode(id ID) error { return fmt.Errorf("Unknown node %.128s", id) }

// Reset is CLUSTER RESET. A replica becomes a master, and the caller removes its keys.
type Reset struct{ Hard, HasKeys bool }

func (c Reset) happen(m *Machine) error {
	self := m.self
	if self.Master == "" && c.HasKeys {
		return errors.New("CLUSTER RESET can't be called with master nodes containing keys")
	}
	m.nodes = []*node{self}
	m.membership = membership{banned: map[ID]time.Duration{}, resets: m.resets + 1}
	m.give(nil, new(self.Owned))
	m.changeRole("", newID(m.rand))
	if c.Hard {
		self.ID, self.Epoch, m.ballot = newID(m.rand), 0, election.Ballot{}
		m.warnf("Hard reset: this node is now %s", self.ID)
	}
	return nil
}
