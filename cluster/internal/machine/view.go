package machine

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
)

// View is the cluster as one node sees it. It shares nothing with the machine.
type View struct {
	// Nodes is in the order of IDs. Self is one of them.
	Nodes []*Node
	Self  *Node
	// Introduced also has the nodes that have yet to answer.
	Introduced []ID
	// Resets counts the times that the node has left a cluster since it started.
	Resets int

	CurrentEpoch         election.Epoch
	Down                 bool
	Pause                uint64
	Migrating, Importing map[int]ID
}

// Node is one node of a View.
type Node struct {
	Known
	Vitals
	BusAddr           string
	Suspected, Failed bool
	// Reports counts the other masters that suspect it.
	Reports int
	// Waiting is the age of the oldest ping without an answer, and Silence that of
	// the last answer. Each is negative if there is none.
	Waiting, Silence time.Duration
}

// View describes the cluster as of the last step.
func (m *Machine) View() *View {
	v := &View{
		Resets: m.resets, CurrentEpoch: m.ballot.Current, Down: m.down,
		Migrating: maps.Clone(m.migrating), Importing: maps.Clone(m.importing),
	}
	if m.pause != nil {
		v.Pause = m.pause.token
	}
	accused := map[ID]int{}
	for p := range m.peers() {
		if m.accuses(p) {
			for _, id := range p.suspects {
				accused[id]++
			}
		}
	}
	for _, n := range m.nodes {
		if v.Introduced = append(v.Introduced, n.ID); n.Version == 0 {
			continue
		}
		shown := &Node{
			Known: n.Known, Vitals: n.vitals, BusAddr: n.busAddr(), Suspected: n.suspected, Failed: n.failed,
			Reports: accused[n.ID], Waiting: m.now - n.waiting, Silence: -1,
		}
		if n.ponged > longAgo {
			shown.Silence = m.now - n.ponged
		}
		if v.Nodes = append(v.Nodes, shown); n == m.self {
			v.Self = shown
		}
	}
	return v
}

// Find returns a node, or nil.
func (v *View) Find(id ID) *Node {
	if at, found := slices.BinarySearchFunc(v.Nodes, id, func(n *Node, id ID) int { return cmp.Compare(n.ID, id) }); found {
		return v.Nodes[at]
	}
	return nil
}

// Replicas returns those of a master.
func (v *View) Replicas(master ID) (replicas []*Node) {
	for _, n := range v.Nodes {
		if n.Master == master {
			replicas = append(replicas, n)
		}
	}
	return replicas
}

// ConfigEpoch returns a node's epoch, or its master's if it has one.
func (v *View) ConfigEpoch(n *Node) election.Epoch { return cmp.Or(v.Find(n.Master), n).Epoch }
