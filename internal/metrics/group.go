package metrics

import (
	"strconv"

	"github.com/picket-ha/picket/internal/overview"
)

func group(s sink, g *overview.Group) {
	s.with("kind", string(g.Kind)).with("master", g.Master).gauge("group_info", "What rules the group, and the master that clients are given.", 1)
	s.gauge("group_epoch", "The epoch in which the master took its place.", float64(g.Epoch))
	s.flag("group_master_down", "Whether this agent knows of no serving master (s_down).", g.Down)
	s.flag("group_master_down_agreed", "Whether a quorum has found the master down (o_down).", g.Agreed)
	s.flag("group_switching", "Whether this agent is taking part in a change of master.", g.Switching)
	s.flag("group_failover_ready", "Whether losing the master now would be mended by a failover.", g.Ready)
	s.gauge("group_voters", "Voters, up or not.", float64(g.Voters))
	s.gauge("group_voters_live", "Voters that could vote now.", float64(g.LiveVoters))
	s.gauge("group_voters_needed", "Votes that a failover takes.", float64(g.VotesNeeded))
	s.gauge("group_eligible_replicas", "Replicas that could be promoted now.", float64(g.Eligible()))
	s.gauge("group_down_after_seconds", "How long a master may be silent before it is replaced.", g.DownAfter.Seconds())
	s.gauge("group_maintenance_remaining_seconds", "How much longer automatic failover is suspended.", g.Maintenance.Seconds())
	if g.Kind == overview.Formed {
		s.gauge("group_lease_remaining_seconds", "How much longer this member may serve without further answers.", g.Lease.Seconds())
	}
	for i := range g.Members {
		member(s.with("member", g.Members[i].Addr), &g.Members[i])
	}
	for _, p := range g.Peers {
		s.with("peer", p.Addr).flag("peer_up", "Whether another agent answers.", p.Up)
	}
	history(s, &g.History)
}

func member(s sink, m *overview.Member) {
	s.flag("member_up", "Whether a data node answers.", m.Up)
	s.flag("member_master", "Whether a data node is the one that clients are given.", m.Master)
	if !m.Master {
		s.flag("member_linked", "Whether a replica is receiving the master's stream.", m.Linked)
		s.flag("member_eligible", "Whether a replica could be promoted now.", m.Unfit == "")
	}
	if m.Lag != nil {
		s.gauge("member_lag_bytes", "How much of the stream a replica has yet to acknowledge.", float64(*m.Lag))
	}
	u := m.Usage
	if u == nil {
		return
	}
	if u.Silence != nil {
		s.gauge("member_silence_seconds", "How long ago the master last heard from a replica.", u.Silence.Seconds())
	}
	s.gauge("member_offset_bytes", "How far a data node has come in the stream.", float64(m.Offset))
	s.gauge("member_memory_used_bytes", "The used_memory of a data node's last INFO.", float64(u.Memory))
	s.gauge("member_clients", "The connected_clients of a data node's last INFO.", float64(u.Clients))
	s.gauge("member_keys", "The keys in a data node's last INFO.", float64(u.Keys))
	s.counter("member_commands_total", "The commands in a data node's last INFO.", float64(u.Commands))
	const syncs = "The syncs that a data node has granted, by its last INFO."
	s.with("kind", "full").counter("member_syncs_total", syncs, float64(u.FullSyncs))
	s.with("kind", "partial").counter("member_syncs_total", syncs, float64(u.PartialSyncs))
}

func history(s sink, h *overview.History) {
	for ending, count := range h.Counts {
		s.with("cause", ending.Cause).with("outcome", string(ending.Outcome)).
			counter("failovers_total", "Attempts to change the master that this process has learned of.", float64(count))
	}
	for phase, total := range h.PhaseTotals {
		s.with("phase", phase).counter("failover_phase_seconds_total", "Time that failovers have spent in each phase.", total.Seconds())
	}
	last := h.Last()
	if last == nil {
		return
	}
	s.with("cause", last.Cause).with("outcome", string(last.Outcome)).with("to", last.To).with("epoch", strconv.FormatUint(last.Epoch, 10)).
		gauge("last_failover_timestamp_seconds", "When the last failover ended.", unixSeconds(last.At))
	for _, p := range last.Phases {
		s.with("phase", p.Name).gauge("last_failover_phase_seconds", "Time that the last failover spent in each phase.", p.Took.Seconds())
	}
}
