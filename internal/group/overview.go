package group

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/group/protocol"
	"github.com/picket-ha/picket/internal/overview"
)

// Name is the monitored master that is this group.
func (g *Group) Name() string { return g.name }

// CheckCurrent says why a rolling restart must wait for this member, or is nil.
// One that acts as plain Redis does has nothing to add to its node's word.
func (g *Group) CheckCurrent() error {
	switch s := g.Status(); {
	case s.Current || s.Role == RoleUnprotected:
		return nil
	case s.Role != RoleMaster && s.Role != RoleReplica:
		return errors.New(s.Reason)
	case slices.ContainsFunc(s.Members, func(m Member) bool { return m.ID == s.ID }):
		return errors.New("this member is catching up")
	default:
		return errors.New("this member is not in the roster yet")
	}
}

// CheckHeard says why this member knows of no serving master, or is nil. A link
// that a partition has silenced looks healthy for far longer.
func (g *Group) CheckHeard() error {
	if s := g.Status(); s.Role != RoleMaster && s.Role != RoleReplica && s.Role != RoleUnprotected {
		return errors.New(s.Reason)
	}
	return nil
}

// record keeps what a step has to add to the history. The caller holds the lock.
func (g *Group) record(effects *protocol.Effects) {
	if g.view.Role == RoleMaster || g.view.Role == RoleReplica || g.servedAt.IsZero() {
		g.servedAt = time.Now()
	}
	if s := effects.Failed; s != nil {
		g.history.Add(overview.Failover{
			At: time.Now(), Epoch: uint64(s.Epoch), Cause: knownCause(s.Cause), Outcome: overview.Aborted,
			From: s.From, Leader: s.Leader, Why: s.Reason,
		})
	}
	if s := effects.Switched; s != nil {
		f := describeSwitch(s, g.opts.Node.Status().Async)
		if f.At = time.Now().Add(-effects.SwitchedAgo); f.At.Before(g.started) || s.Cause == protocol.CauseFormation {
			g.history.List(f)
		} else {
			g.history.Add(f)
		}
	}
}

func describeSwitch(s *protocol.Switch, async bool) overview.Failover {
	unplanned := s.Cause == protocol.CauseMasterDown || s.Cause == protocol.CauseLetGo || s.Cause == protocol.CauseForced
	f := overview.Failover{
		Epoch: uint64(s.Epoch), Cause: knownCause(s.Cause), Outcome: overview.Completed,
		From: s.From, To: s.To, Leader: s.Leader, Votes: s.Votes, VotesNeeded: election.Majority(s.Voters),
		Why: s.Reason, Lossless: !s.Lossy && (!async || !unplanned),
		Phases: []overview.Phase{
			{Name: "detect", Took: s.Phases.Detect}, {Name: "elect", Took: s.Phases.Elect}, {Name: "fence", Took: s.Phases.Fence},
			{Name: "catch-up", Took: s.Phases.CatchUp}, {Name: "promote", Took: s.Phases.Promote},
		},
	}
	if !unplanned {
		f.Phases[0].Name = "pause"
	}
	if s.Lossy {
		f.Outcome = overview.Lossy
	}
	return f
}

func causes() []string {
	return []string{
		string(protocol.CauseMasterDown), string(protocol.CauseLetGo), string(protocol.CauseSwitchover), string(protocol.CauseShutdown),
		string(protocol.CauseStrayEpoch), string(protocol.CausePreferred), string(protocol.CauseForced),
	}
}

// knownCause keeps a peer's word from becoming a label of its own.
func knownCause(c protocol.Cause) string {
	if c == protocol.CauseFormation || slices.Contains(causes(), string(c)) {
		return string(c)
	}
	return "unknown"
}

// revise corrects the agent's account of the group with what the member knows.
func (g *Group) revise(o *overview.Group) {
	g.mu.Lock()
	view, lease, history, servedAt := g.view, g.lease, g.history, g.servedAt
	g.mu.Unlock()
	s := g.status(&view, lease)

	switch o.Self = s.Node; s.Role {
	case RoleUnprotected:
		o.Kind, o.Reason = overview.Unprotected, cmp.Or(o.Reason, s.Reason)
		return
	case RoleForming:
		*o = overview.Group{Name: o.Name, Kind: overview.Forming, Self: s.Node, Down: true, Reason: s.Reason, DownAfter: o.DownAfter}
		return
	default:
	}
	serving := s.Role == RoleMaster || s.Role == RoleReplica
	probed := *o
	*o = overview.Group{
		Name: o.Name, Kind: overview.Formed, Self: s.Node, Master: s.Master, Epoch: uint64(view.MasterEpoch),
		Down: !serving, Agreed: !serving && view.Down, Switching: s.Switching, Ready: s.Ready, Reason: s.Reason,
		Voters: len(view.Members), VotesNeeded: s.Needed, DownAfter: s.DownAfter, Lease: s.Lease, WriteAck: s.WriteAck,
		History: history,
	}
	if o.Down {
		o.DownFor = time.Since(servedAt)
	}
	o.Expect(causes(), overview.Completed, overview.Lossy, overview.Aborted)
	o.Suspend(max(view.MaintenanceEnds-time.Since(g.started), 0))
	listMembers(o, &view, &probed)
}

func listMembers(o *overview.Group, view *protocol.View, probed *overview.Group) {
	var heirs []election.Candidate
	for _, h := range view.Members {
		m := overview.Member{
			Addr: h.Node, Master: h.ID == view.Master.ID, Up: !h.Down, Linked: h.Linked && !h.Down,
			Priority: h.Priority, Offset: h.Position.Offset, Lag: h.Lag,
		}
		whole := h.Whole
		if seen := probed.Member(h.Node); seen != nil {
			m.Usage = seen.Usage
			// Without heartbeats, the agent's probes are all there is to go by.
			if o.Down && h.ID != view.Self.ID {
				m.Up, m.Priority, m.Offset, whole = seen.Up, seen.Priority, seen.Offset, true
			}
		}
		if o.Down {
			m.Linked, m.Lag = false, nil
		}
		if m.Up && whole {
			o.LiveVoters++
		}
		if !m.Master {
			m.Unfit = unfit(&m, whole)
			heirs = append(heirs, election.Candidate{Name: m.Addr, RunID: string(h.ID), Priority: m.Priority, Position: h.Position, Unfit: m.Unfit})
		}
		if h.ID != view.Self.ID {
			o.Peers = append(o.Peers, overview.Peer{Addr: h.Agent, Up: m.Up})
		}
		o.Members = append(o.Members, m)
	}
	if heir, ok := election.Rank(heirs).Winner(); ok && !o.Down {
		o.Heir = heir.Name
	}
	for _, m := range probed.Members {
		if !m.Master && o.Member(m.Addr) == nil {
			m.Unfit = "not in the roster"
			o.Members = append(o.Members, m)
		}
	}
	if i := slices.IndexFunc(o.Members, func(m overview.Member) bool { return m.Master }); i > 0 {
		o.Members = slices.Concat(o.Members[i:i+1], o.Members[:i], o.Members[i+1:])
	}
}

func unfit(m *overview.Member, whole bool) string {
	switch {
	case !m.Up:
		return "not answering"
	case !whole:
		return "catching up"
	case m.Priority == 0:
		return "priority 0"
	}
	return ""
}
