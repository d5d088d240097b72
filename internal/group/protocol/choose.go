package protocol

import (
	"fmt"
	"slices"

	"github.com/picket-ha/picket/election"
)

// assembly is a set of nodes from which a leader may choose a master.
type assembly struct {
	// base is the marker whose roster they satisfy, and roster the new master's.
	base   *Marker
	roster []Peer
	// pool are the members of roster whose data can be trusted, or all of them in
	// a recovery.
	pool []report
	// furthest holds every acknowledged write, unless this is a recovery.
	furthest report
	votes    int
	recovery bool
	forced   bool
}

// assemble decides whether the reports are enough to go on. known is the newest
// marker known to the leader and to all who reported.
func assemble(reports []report, known *Marker, force bool) (assembly, bool) {
	a, ok := byMajority(reports)
	if !ok {
		a, ok = byRecovery(reports, known, force)
	}
	eligible := func(r report) bool { return r.Priority != 0 || r.ID == a.base.Master }
	return a, ok && (a.forced || slices.ContainsFunc(a.pool, eligible))
}

// byMajority needs those with a position to be a majority of the furthest one's
// roster. Any majority that acknowledged a write then has a member among them.
// The roster may since have changed once, but not twice: the first change would
// have reached one of them, who would be further.
func byMajority(reports []report) (assembly, bool) {
	furthest, votes := furthestWhole(reports)
	if furthest == nil || votes < furthest.Data.majority() {
		return assembly{}, false
	}
	a := assembly{base: furthest.Data, roster: furthest.Data.Roster, furthest: *furthest, votes: votes}
	for _, r := range reports {
		if r.Whole && a.base.has(r.ID) {
			a.pool = append(a.pool, r)
		}
	}
	return a, true
}

// furthestWhole returns the furthest of those with a position, and how many of
// them its roster holds.
func furthestWhole(reports []report) (furthest *report, votes int) {
	for i, r := range reports {
		if r.Whole && (furthest == nil || r.Position.Compare(furthest.Position) > 0) {
			furthest = &reports[i]
		}
	}
	for _, r := range reports {
		if r.Whole && furthest.Data.has(r.ID) {
			votes++
		}
	}
	return furthest, votes
}

// byRecovery needs every member of the roster, or a new node in its place. Then
// no master is left with a lease and no better data is to be had.
func byRecovery(reports []report, known *Marker, force bool) (assembly, bool) {
	if len(reports) == 0 || len(reports) < len(known.Roster) && !force {
		return assembly{}, false
	}
	a := assembly{base: known, recovery: true}
	for _, p := range known.Roster {
		r := answeringFor(p, reports, known)
		if r == nil || slices.Contains(a.roster, r.Peer) {
			a.forced = true
			continue
		}
		a.pool, a.roster = append(a.pool, *r), append(a.roster, r.Peer)
	}
	if a.votes = len(a.pool); a.votes == 0 || a.forced && !force {
		return assembly{}, false
	}
	a.furthest = slices.MaxFunc(a.pool, func(r, s report) int { return r.Position.Compare(s.Position) })
	return a, true
}

// answeringFor returns the report of a member, or of an outsider at its address.
func answeringFor(p Peer, reports []report, known *Marker) *report {
	i := slices.IndexFunc(reports, func(r report) bool { return r.ID == p.ID })
	if i < 0 {
		i = slices.IndexFunc(reports, func(r report) bool {
			return r.Agent == p.Agent && !known.has(r.ID) && !known.forgot(r.ID)
		})
	}
	if i < 0 {
		return nil
	}
	return &reports[i]
}

// obstacle says why a campaign with these reports has not produced a master.
func obstacle(reports []report, known *Marker) string {
	if _, ok := assemble(reports, known, false); ok {
		return "the chosen node did not take over"
	}
	furthest, votes := furthestWhole(reports)
	needed := known.majority()
	if furthest != nil {
		needed = furthest.Data.majority()
	}
	var absent []string
	for _, p := range known.Roster {
		if answeringFor(p, reports, known) == nil {
			absent = append(absent, p.Node)
		}
	}
	if votes >= needed || len(absent) == 0 {
		return "every member that could be promoted has replica-priority 0 or is stopping"
	}
	return fmt.Sprintf("need %d members with a position and have %d; no vote from %v", needed, votes, absent)
}

// choice is a leader's decision.
type choice struct {
	assembly
	winner    report
	successor ID
	reason    string
}

func (a assembly) choose(prefer []ID) choice {
	c := choice{assembly: a}
	find := func(id ID) bool {
		i := slices.IndexFunc(a.pool, func(r report) bool { return r.ID == id })
		if i >= 0 {
			c.winner = a.pool[i]
		}
		return i >= 0
	}
	if a.base.founding() && a.furthest.Data == nil && find(a.base.Master) {
		// Offsets from before the group belong to unrelated histories.
		c.furthest, c.reason = c.winner, "the group was founded on its data"
		return c
	}
	if slices.ContainsFunc(prefer, find) {
		c.reason = "named by the master that handed over"
		if c.winner.ID != prefer[0] {
			c.reason = "the target of its hand-over did not answer"
		}
		return c
	}
	candidates := make([]election.Candidate, len(a.pool))
	for i, r := range a.pool {
		candidates[i] = candidate(r.Peer, r.Standing)
	}
	ranking := election.Rank(candidates)
	if best, ok := ranking.Winner(); ok && find(ID(best.RunID)) {
		c.reason = ranking.String()
		return c
	}
	if !find(a.base.Master) {
		c.winner = a.furthest
	}
	c.reason = "no member has a priority other than 0"
	return c
}

func candidate(p Peer, s Standing) election.Candidate {
	return election.Candidate{Name: p.Node, RunID: string(p.ID), Priority: s.Priority, Position: s.Position}
}

// settleForFurthest replaces a winner that could not catch up.
func (c *choice) settleForFurthest() {
	c.reason = fmt.Sprintf("%s is the furthest, at %v; it hands over once the preferred %s has caught up",
		c.furthest.Node, c.furthest.Position, c.winner.Node)
	c.winner, c.successor = c.furthest, c.winner.ID
}
