package machine

import "time"

// orphanGrace lets the replicas of a new master find it before it gets another.
const orphanGrace = 5 * time.Second

// offerSpare moves this replica to a master that has lost all of its own. Of the
// replicas of the best-supplied masters, the one with the lowest ID goes.
func (m *Machine) offerSpare() {
	orphan := m.orphanToJoin()
	if orphan == nil {
		m.spareSince = Never
		return
	}
	if m.spareSince = min(m.spareSince, m.now); m.due(m.spareSince + orphanGrace) {
		m.spareSince = Never
		m.follow(orphan)
	}
}

func (m *Machine) orphanToJoin() (orphan *node) {
	if !m.set.Migrate || m.set.NoFailover || m.down || m.self.Master == "" {
		return nil
	}
	// A master that never had a replica is meant to have none.
	var bereft map[ID]bool
	for p := range m.peers() {
		if p.failed {
			if bereft == nil {
				bereft = map[ID]bool{}
			}
			bereft[p.Shard] = true
		}
	}
	if bereft == nil {
		return nil
	}
	working := map[ID]int{}
	for _, n := range m.nodes {
		if n.Master != "" && !n.failed {
			working[n.Master]++
		}
	}
	var spare *node
	for _, n := range m.nodes {
		if orphan == nil && n.votes() && !n.failed && bereft[n.Shard] && working[n.ID] == 0 {
			orphan = n
		}
		if n.Master != "" && !n.failed && !n.NoFailover && (spare == nil || working[n.Master] > working[spare.Master]) {
			spare = n
		}
	}
	if spare != m.self || working[spare.Master] <= m.set.Barrier {
		return nil
	}
	return orphan
}
