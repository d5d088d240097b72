package machine

import (
	"fmt"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// rank orders the replicas for a failover. Three tiers come before the order
// of package election: a replica that an earlier leader has promoted already,
// then those of which nothing is known amiss, then the doubtful.
func (w *watch) rank(r Request) election.Ranking {
	var promoted, sound, doubtful []election.Candidate
	for _, n := range w.replicas {
		c := election.Candidate{
			Name: w.m.public(n.addr).String(), Priority: n.info.Priority, RunID: n.info.RunID,
			Position: election.Position{Offset: n.info.Offset}, Unfit: w.unfit(n, r),
		}
		doubtful = append(doubtful, c)
		first, second := c, c
		if c.Unfit == "" && !w.promotedAlready(n) {
			first.Unfit, second.Unfit = "another has been promoted already", w.doubt(n)
		}
		promoted, sound = append(promoted, first), append(sound, second)
	}
	for _, tier := range [][]election.Candidate{promoted, sound} {
		if ranking := election.Rank(tier); len(ranking.Eligible) > 0 {
			return ranking
		}
	}
	return election.Rank(doubtful)
}

// unfit says why a replica must not be promoted, or is empty if it may be.
func (w *watch) unfit(n *node, r Request) string {
	m := w.m
	if r.Target != (wire.Address{}) && !m.same(n.addr, r.Target) {
		return "it is not the one asked for"
	}
	if fault := w.replicaFault(n); fault != "" {
		return fault
	}
	// However often INFO is asked for, its answer may take a while.
	const fresh = 5 * time.Second
	freshFor, cutOffFor := max(3*m.tuning.InfoPeriod, fresh), 10*w.options.DownAfter
	if w.master.downSince != never {
		// In TILT the master is flagged long after its replicas have lost it.
		failedAt := min(w.master.downSince, w.master.lastOK+w.options.DownAfter)
		freshFor, cutOffFor = fresh, cutOffFor+m.now-failedAt
	}
	switch {
	case !n.answering:
		return "it is disconnected"
	case m.now-n.infoAt > freshFor:
		return "it has not answered INFO lately"
	case w.handsOver(r) && (!w.follows(n, w.master) || !n.info.LinkUp):
		return "it is not replicating from the master"
	// INFO counts whole seconds, so it may overstate by almost one.
	case n.info.LinkDownFor-time.Second > cutOffFor:
		return fmt.Sprintf("its link to the master has been down for %v", n.info.LinkDownFor)
	}
	return ""
}

// doubt says why a replica should be promoted only for want of another.
func (w *watch) doubt(n *node) string {
	switch {
	case n.info.Role == wire.Master:
		return "it reports that it is a master"
	case slices.Contains(n.audit.missing, promoteCommand):
		return "it does not allow this agent " + promoteCommand
	}
	return n.refusal
}

// promotedAlready reports whether a leader that then failed, or that this agent
// has not heard from, has made the node a master. Clients may have written to
// it, so choosing it again is what loses nothing.
func (w *watch) promotedAlready(n *node) bool {
	if n.info.Role != wire.Master || w.master.downSince == never {
		return false
	}
	return n.promotedAt >= w.master.lastOK ||
		!n.deposed && slices.ContainsFunc(w.replicas, func(other *node) bool { return w.follows(other, n) && other.info.LinkUp })
}

// replicaNamed finds the replica behind a candidate.
func (w *watch) replicaNamed(name string) *node {
	return w.replicas[slices.IndexFunc(w.replicas, func(n *node) bool { return w.m.public(n.addr).String() == name })]
}

// choose is the phase in which the leader picks a replica from fresh INFO.
func (w *watch) choose(f *failover) {
	// A slow replica is not waited for long: its last INFO has to do.
	grace := min(max(w.options.DownAfter/10, 100*time.Millisecond), time.Second)
	awaited := slices.ContainsFunc(w.replicas, func(n *node) bool {
		return n.cmd.open() && !w.silent(&n.instance) && (n.infoAt < f.phaseSince || !n.answering)
	})
	if awaited && !w.reached(f.phaseSince+grace) {
		return
	}
	ranking := w.rank(f.Request)
	winner, found := ranking.Winner()
	if !found {
		hopeful := awaited || f.Manual && w.anySyncing()
		if !hopeful || w.reached(f.phaseSince+min(syncPatience, w.options.FailoverTimeout)) {
			w.abort(noGoodReplica, ranking.String())
		}
		return
	}
	f.target = w.replicaNamed(winner.Name)
	f.record.To, f.record.Why = winner.Name, ranking.String()
	w.explain("+selected-slave", w.label(f.target), f.record.Why)
	if w.handsOver(f.Request) {
		w.pause(f)
	} else {
		w.startPromotion(f)
	}
}

// syncPatience is how long a failover with no fit replica waits for one that
// is about to answer, or for an operator's sake, about to finish its sync.
const syncPatience = 2 * time.Second

func (w *watch) anySyncing() bool {
	return w.responsive(w.master) && slices.ContainsFunc(w.replicas, func(n *node) bool {
		return w.responsive(n) && w.follows(n, w.master) && !n.info.LinkUp && n.info.Priority != 0
	})
}
