package machine

import (
	"slices"

	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Overview describes a master for operators. It shares nothing that changes.
func (m *Machine) Overview(name string) (overview.Group, error) {
	w := m.byName[name]
	if w == nil {
		return overview.Group{}, ErrNoMaster
	}
	s := w.status()
	r := &s.Readiness
	master := w.member(w.master, &s.Master)
	master.Master = true
	g := overview.Group{
		Name: name, Kind: overview.Watched, Master: master.Addr, Epoch: uint64(s.ConfigEpoch), Members: []overview.Member{master},
		Down: s.Master.Down, DownFor: s.Master.DownFor, Agreed: s.Agreed, Switching: s.Phase != "", Ready: r.Obstacle == "", Reason: r.Obstacle,
		LiveVoters: r.Usable, Voters: r.Voters, VotesNeeded: r.VotesNeeded, DownAfter: s.DownAfter, History: w.history,
	}
	for i, n := range w.replicas {
		replica := w.member(n, &s.Replicas[i])
		if replica.Linked = replica.Up && master.Up && n.info.LinkUp; replica.Linked {
			w.measureLag(n, &replica)
		}
		for _, verdict := range r.Ranking.Excluded {
			if verdict.Name == replica.Addr {
				replica.Unfit = verdict.Reason
			}
		}
		g.Members = append(g.Members, replica)
	}
	for _, p := range s.Peers {
		g.Peers = append(g.Peers, overview.Peer{Addr: p.Addr.String(), Up: !p.Down})
	}
	if heir, ok := r.Ranking.Winner(); ok {
		g.Heir = heir.Name
	}
	g.Expect([]string{byMasterDown, byOperator, byUnknown}, overview.Completed, overview.Aborted, overview.Observed)
	g.Suspend(w.window.Left(m.now))
	return g, nil
}

func (w *watch) member(n *node, s *NodeStatus) overview.Member {
	shown := overview.Member{Addr: s.Addr.String(), Up: !s.Down, Priority: n.info.Priority, Offset: n.info.Offset}
	if w.steering != nil {
		// Down is the group's own word there, which it has no use for.
		shown.Up = s.Connected && s.Waiting < w.options.DownAfter
		// The agent may have the node under an alias that its group does not know.
		for _, member := range w.steering.Members {
			if w.m.same(member.Node, n.addr) {
				shown.Addr = member.Node.String()
			}
		}
	}
	if shown.Up && n.infoAt != never {
		shown.Usage = new(n.info.Usage)
	}
	return shown
}

// measureLag takes both offsets from the master's one reply, so that they are of
// one moment. The replica is linked.
func (w *watch) measureLag(n *node, replica *overview.Member) {
	info := &w.master.info
	if at := slices.IndexFunc(info.Replicas, func(f wire.Follower) bool { return f.Online && w.m.usable(f.Addr) && w.m.same(f.Addr, n.addr) }); at >= 0 {
		replica.Lag = new(max(info.Offset-info.Replicas[at].Offset, 0))
		replica.Usage.Silence = new(info.Replicas[at].Silence)
	}
}
