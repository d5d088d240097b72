package machine

import (
	"cmp"
	"slices"

	"github.com/picket-ha/picket/internal/overview"
)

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
	g.Expect([]string{string(MasterDown), string(ByOperator), string(UnknownCause)}, overview.Completed, overview.Aborted, overview.Observed)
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

// chronicle adds a record to the history that operators see.
func (w *watch) chronicle(r Failover) {
	f := overview.Failover{
		At: w.m.origin.Add(w.m.now), Epoch: uint64(r.Epoch), Cause: string(r.Cause), Outcome: overview.Outcome(r.Outcome),
		From: r.From, To: r.To, Votes: r.Votes, VotesNeeded: r.VotesNeeded, Fault: r.Fault, Why: r.Reason, Lossless: r.Lossless,
	}
	if r.Outcome == Completed {
		f.Why = cmp.Or(f.Why, r.Choice.String())
	}
	if i := slices.IndexFunc(w.voters, func(v *voter) bool { return v.id == r.Leader }); i >= 0 {
		f.Leader = w.m.public(w.voters[i].addr).String()
	}
	for _, p := range r.Phases {
		f.Phases = append(f.Phases, overview.Phase{Name: string(p.Phase), Took: p.Took})
	}
	w.history.Add(f)
}
