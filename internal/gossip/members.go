package gossip

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/memberlist"
)

// Member is one node. Its Meta is shared: do not change it.
type Member struct {
	ID   string
	Addr string
	Meta []byte
}

// encode gives what memberlist knows as metadata: the length of the address
// in one byte, the address, and the caller's metadata.
func (m Member) encode() []byte { return append(appendName(nil, m.Addr), m.Meta...) }

func decodeMember(id string, encoded []byte) (Member, error) {
	if id == "" || len(id) > maxName || strings.ContainsAny(id, "/"+contactMark) || len(encoded) > memberlist.MetaMaxSize {
		return Member{}, errors.New("malformed member")
	}
	r := bytes.NewReader(encoded)
	addr, err := readName(r)
	if err != nil {
		return Member{}, fmt.Errorf("malformed member: %w", err)
	}
	if _, _, err := net.SplitHostPort(addr); err != nil {
		return Member{}, err
	}
	return Member{ID: id, Addr: addr, Meta: slices.Clone(encoded[len(encoded)-r.Len():])}, nil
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

// changeLocal reports whether change made a difference.
func (m *members) changeLocal(change func(self *Member)) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	before := m.self
	change(&m.self)
	if m.self.Addr == before.Addr && bytes.Equal(m.self.Meta, before.Meta) {
		return false
	}
	wake(m.changed)
	return true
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
	if _, known := m.alive[n.Name]; !known && n.Name != m.self.ID && len(m.alive)+1 >= MaxMembers {
		return fmt.Errorf("there are already %d members", MaxMembers)
	}
	_, err := decodeMember(n.Name, n.Meta)
	return err
}

func (m *members) NotifyJoin(n *memberlist.Node) { m.NotifyUpdate(n) }

func (m *members) NotifyUpdate(n *memberlist.Node) {
	member, err := decodeMember(n.Name, n.Meta)
	if err != nil || member.ID == m.node.opts.ID || !hasHost(member.Addr) {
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

func (m *members) NodeMeta(int) []byte { return m.local().encode() }

// Messages travel in frames of their own, so the rest of memberlist.Delegate
// has nothing to do.

func (m *members) NotifyMsg([]byte)                {}
func (m *members) GetBroadcasts(int, int) [][]byte { return nil }
func (m *members) LocalState(bool) []byte          { return nil }
func (m *members) MergeRemoteState([]byte, bool)   {}
