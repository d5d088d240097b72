package machine

import "github.com/picket-ha/picket/internal/overview"

// Account describes a master for operators, but for its nodes and peers. Those
// can be read from the status after the machine has moved on.
func (m *Machine) Account(name string) (MasterStatus, overview.Group, error) {
	w := m.byName[name]
	if w == nil {
		return MasterStatus{}, overview.Group{}, ErrNoMaster
	}
	s := w.status()
	w.respell(&s.Master, w.master)
	for i, n := range w.replicas {
		w.respell(&s.Replicas[i], n)
	}
	r := &s.Readiness
	g := overview.Group{
		Name: name, Kind: overview.Watched, Master: s.Master.Addr.String(), Epoch: uint64(s.ConfigEpoch),
		Down: s.Master.Down, DownFor: s.Master.DownFor, Agreed: s.Agreed, Switching: s.Phase != "", Ready: r.Obstacle == "", Reason: r.Obstacle,
		LiveVoters: r.Usable, Voters: r.Voters, VotesNeeded: r.VotesNeeded, DownAfter: s.DownAfter, History: w.history,
	}
	if heir, ok := r.Ranking.Winner(); ok {
		g.Heir = heir.Name
	}
	g.Expect([]string{byMasterDown, byOperator, byUnknown}, overview.Completed, overview.Aborted, overview.Observed)
	g.Suspend(w.window.Left(m.now))
	return s, g, nil
}

// respell gives a member the address by which its group knows it, where the agent
// has it under an alias.
func (w *watch) respell(s *NodeStatus, n *node) {
	if w.steering == nil {
		return
	}
	for _, member := range w.steering.Members {
		if w.m.same(member.Node, n.addr) {
			s.Addr = member.Node
		}
	}
}
