package machine

import (
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// repointState is how far a replica has come in following a new master.
type repointState uint8

const (
	repointNone repointState = iota
	repointSent
	repointSyncing
	repointDone
)

// repoint is the phase in which the leader turns the replicas to the new
// master, parallel-syncs at a time. Its events name the old master, as Redis
// Sentinel's do.
func (w *watch) repoint(f *failover) {
	busy, waiting := 0, []*node(nil)
	for _, n := range w.replicas {
		w.trackRepoint(n, f)
		switch {
		case n.repoint == repointDone || w.silent(&n.instance):
		case n.repoint != repointNone:
			busy++
		default:
			waiting = append(waiting, n)
		}
	}
	timedOut := w.reached(f.phaseSince + w.options.FailoverTimeout)
	event := "+slave-reconf-sent"
	if timedOut {
		event = "+slave-reconf-sent-be"
		w.report(logging.Warning, "+failover-end-for-timeout", w.masterLabel(f.from))
	}
	for _, n := range waiting {
		if n.answering && (timedOut || busy < w.options.ParallelSyncs) {
			w.startRepoint(n, f, event)
			busy++
		}
	}
	if timedOut || busy+len(waiting) == 0 {
		w.finish()
	}
}

func (w *watch) startRepoint(n *node, f *failover, event string) {
	n.repoint, n.repointedAt = repointSent, w.m.now
	w.enlist(n)
	w.report(logging.Notice, event, w.replicaLabel(n, f.from))
}

func (w *watch) trackRepoint(n *node, f *failover) {
	if n.repoint == repointSent && w.follows(n, w.master) {
		n.repoint = repointSyncing
		w.report(logging.Notice, "+slave-reconf-inprog", w.replicaLabel(n, f.from))
	}
	if n.repoint == repointSyncing && n.info.LinkUp {
		n.repoint = repointDone
		w.report(logging.Notice, "+slave-reconf-done", w.replicaLabel(n, f.from))
	}
	if n.repoint == repointSent && w.reached(n.repointedAt+w.m.tuning.RepointTimeout) {
		n.repoint = repointDone
		w.report(logging.Notice, "-slave-reconf-sent-timeout", w.replicaLabel(n, f.from))
	}
}

// finish ends a failover that has changed the master.
func (w *watch) finish() {
	f := w.failover
	w.report(logging.Warning, "+failover-end", w.masterLabel(f.from))
	w.close(f, overview.Completed, f.record.Why)
	w.repointedAt = w.m.now
	for _, n := range w.replicas {
		n.repoint = repointNone
	}
}

// repair turns to the master the nodes that missed a failover or were changed
// by hand. This agent may be the one that is out of date, so it acts only while
// its master plainly works, and first leaves time for news to arrive.
func (w *watch) repair() {
	for _, n := range w.replicas {
		event, due := w.stray(n)
		if event == "" || !w.responsive(n) || n.ordering || n.repoint != repointNone || w.steering.owns(w, n) {
			continue
		}
		if !w.reached(due) || !w.confirmed(n, due) || !w.begin(&n.repair, min(w.m.tuning.InfoPeriod, time.Second)) {
			continue
		}
		n.repair.busy = false
		w.enlist(n)
		w.report(logging.Notice, event, w.label(n))
	}
}

// stray names the repair that a replica needs, if any, and when to make it.
func (w *watch) stray(n *node) (event string, due time.Duration) {
	m, f := w.m, w.failover
	switch {
	case f != nil && f.phase != Repointing || m.tilted():
	case n.info.Role == wire.Master && n.deposed && w.present() >= w.needed():
		// It has been a master all along, so nobody has just promoted it; and
		// each write that it takes is lost.
		return "+convert-to-slave", max(n.roleSince, w.masterSince, n.cmd.openedAt)
	case n.info.Role == wire.Master:
		return "+convert-to-slave", max(n.roleSince, w.masterSince, n.cmd.openedAt) + 4*m.tuning.PublishPeriod
	case n.info.Role != wire.Replica || f != nil || w.follows(n, w.master) || m.unsettled(n.info.Upstream):
	case n.upstreamSince < w.masterSince && w.leaderHasFailed():
		return "+fix-slave-config", w.masterSince
	case n.upstreamSince < w.masterSince:
		return "+fix-slave-config", w.repointedAt
	default:
		return "+fix-slave-config", n.upstreamSince + w.options.FailoverTimeout
	}
	return "", 0
}

// leaderHasFailed reports whether the peer that this agent elected to make the
// last switch is down, and so will not see to the replicas.
func (w *watch) leaderHasFailed() bool {
	vote := w.ballot.Vote
	leader := w.voter(vote.Leader)
	return vote.Epoch == w.configEpoch && leader != nil && w.silent(&leader.instance)
}

// confirmed reports whether both the stray node and the master have shown their
// roles since the repair fell due, and asks them if not.
func (w *watch) confirmed(n *node, due time.Duration) bool {
	master := w.master
	if master.downSince != never || !w.responsive(master) {
		return false
	}
	since, fresh := max(due, w.m.now-2*time.Second), true
	for _, asked := range []*node{n, master} {
		if asked.infoAt < since {
			if fresh = false; asked.refresh.startedAt < since {
				asked.refresh.hurry()
			}
		}
	}
	return fresh && master.info.Role == wire.Master && !master.info.Loading && !n.info.Loading
}
