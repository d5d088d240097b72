package machine

import (
	"slices"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Steering is what a group has decided for its master name. The watch then
// only reports: see control.Agent.Steer.
type Steering struct {
	// Master is zero if the group has had none.
	Master  wire.Address
	Epoch   election.Epoch
	Down    bool
	Members []Member
}

// Member is one node of a group, with its agent.
type Member struct {
	Node, Agent wire.Address
	Down        bool
}

// steering has the methods that a watch asks whether it is steered or not.
type steering Steering

// Steer hands a monitored name to a group, or updates what that has decided.
func (m *Machine) Steer(name string, next Steering) error {
	w := m.byName[name]
	if w == nil {
		return ErrNoMaster
	}
	w.cancel("a group has taken over")
	old := w.steering
	w.steering = (*steering)(&next)
	m.learnEpoch(w, next.Epoch)
	switch {
	case next.Master == wire.Address{}:
	case !m.same(next.Master, w.master.addr):
		w.observe(next.Master, next.Epoch, "")
		former := w.master
		w.switchTo(next.Master, next.Epoch, "observer")
		if old == nil || old.Master == (wire.Address{}) {
			// Until now it may have watched its own node by a local address, which no
			// client must be given. A true replica is found again.
			w.dropReplicas(func(n *node) bool { return n == former })
		}
		w.repointedAt = m.now // no leader will see to the replicas outside the group
	case next.Epoch != w.configEpoch:
		w.setConfigEpoch(next.Epoch)
	}
	for _, member := range next.Members {
		if member.Node != (wire.Address{}) && w.nodeAt(member.Node) == nil {
			w.addReplica(member.Node)
		}
	}
	w.dropReplicas(func(n *node) bool { return old.owns(w, n) && !w.steering.owns(w, n) })
	w.dropVoters(func(v *voter) bool { return old.seats(w, v) && !w.steering.seats(w, v) })
	w.touch()
	return nil
}

func (s *steering) has(match func(Member) bool) bool {
	return s != nil && slices.ContainsFunc(s.Members, match)
}

// owns reports whether a node is a member, which only the group may reconfigure.
func (s *steering) owns(w *watch, n *node) bool {
	return s.has(func(member Member) bool { return w.m.same(member.Node, n.addr) })
}

// seats reports whether a peer is the agent of a member.
func (s *steering) seats(w *watch, v *voter) bool {
	return s.has(func(member Member) bool { return w.m.same(member.Agent, v.addr) })
}

func (s *steering) reportsDown(w *watch, n *node) bool {
	return s.has(func(member Member) bool { return member.Down && w.m.same(member.Node, n.addr) })
}

func (s *steering) masterFault() string {
	if s.Down {
		return "its group has no serving master"
	}
	return ""
}
