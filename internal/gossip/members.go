package gossip

import (
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/memberlist"
)

// Member is one node. To memberlist its ID is the name, and its address the metadata.
type Member struct{ ID, Addr string }

func memberOf(n *memberlist.Node) Member { return Member{ID: n.Name, Addr: string(n.Meta)} }

func (m Member) validate() error {
	switch {
	case m.ID == "" || len(m.ID) > maxName || strings.ContainsAny(m.ID, "/"+contactMark):
		return fmt.Errorf("%.64q cannot serve as an ID", m.ID)
	case len(m.Addr) > memberlist.MetaMaxSize:
		return fmt.Errorf("an address is longer than %d bytes", memberlist.MetaMaxSize)
	}
	_, _, err := net.SplitHostPort(m.Addr)
	return err
}

// members mirrors memberlist's table, whose own accessors return live data.
// memberlist calls the exported methods, most of them under its lock, so none
// may call back into it.
type members struct {
	node    *Node
	changed chan struct{}

	mu    sync.Mutex
	self  Member
	alive map[string]Member
}

func newMembers(node *Node, self Member) *members {
	return &members{node: node, changed: make(chan struct{}, 1), self: self, alive: map[string]Member{}}
}

func (m *members) local() Member {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.self
}

func (m *members) moveLocal(addr string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.self.Addr = addr
	wake(m.changed)
}

func (m *members) others() []Member {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.SortedFunc(maps.Values(m.alive), func(a, b Member) int { return strings.Compare(a.ID, b.ID) })
}

func (m *members) find(id string) (Member, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	member, found := m.alive[id]
	return member, found
}

// NotifyAlive vets a node before memberlist records it.
func (m *members) NotifyAlive(n *memberlist.Node) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, known := m.alive[n.Name]; !known && n.Name != m.self.ID && len(m.alive)+1 >= maxMembers {
		return fmt.Errorf("there are already %d members", maxMembers)
	}
	return memberOf(n).validate()
}

func (m *members) NotifyJoin(n *memberlist.Node) { m.NotifyUpdate(n) }

func (m *members) NotifyUpdate(n *memberlist.Node) {
	member := memberOf(n)
	if member.validate() != nil || member.ID == m.node.opts.ID || !hasHost(member.Addr) {
		return
	}
	m.mu.Lock()
	before := m.alive[member.ID]
	m.alive[member.ID] = member
	m.mu.Unlock()

	if before.Addr != member.Addr {
		m.node.transport.links.drop(member.ID)
		m.node.contacts.found(member.ID)
	}
	wake(m.changed)
}

func (m *members) NotifyLeave(n *memberlist.Node) {
	m.mu.Lock()
	member, known := m.alive[n.Name]
	delete(m.alive, n.Name)
	m.mu.Unlock()

	if known {
		m.node.transport.links.drop(member.ID)
		m.node.contacts.lost(member)
		wake(m.changed)
	}
}

func (m *members) NodeMeta(int) []byte { return []byte(m.local().Addr) }

// Messages travel in frames of their own, so the rest of memberlist.Delegate
// has nothing to do.

func (m *members) NotifyMsg([]byte)                {}
func (m *members) GetBroadcasts(int, int) [][]byte { return nil }
func (m *members) LocalState(bool) []byte          { return nil }
func (m *members) MergeRemoteState([]byte, bool)   {}
