package machine

import (
	"fmt"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// judge updates s_down for every instance, and o_down for the master.
func (w *watch) judge() {
	if w.master.code == "PONG" && w.master.lastOK >= w.master.rebootedAt {
		w.master.rebootedAt = never
	}
	w.judgeNode(w.master, w.masterFault())
	for _, n := range w.replicas {
		w.judgeNode(n, w.replicaFault(n))
	}
	for _, v := range w.voters {
		if silent := w.silent(&v.instance); silent && v.downSince == never {
			v.downSince = w.m.now
			w.explain("+sdown", w.peerLabel(v.peer), w.whySilent(&v.instance))
		} else if !silent && v.downSince != never {
			v.downSince = never
			w.report(logging.Warning, "-sdown", w.peerLabel(v.peer))
		}
	}
	w.judgeAgreement()
}

func (w *watch) judgeNode(n *node, fault string) {
	if (fault != "") == (n.downSince != never) {
		return
	}
	if fault == "" {
		n.downSince, n.scriptKilled = never, false
		n.refresh.hurry()
		w.report(logging.Warning, "-sdown", w.label(n))
		return
	}
	n.downSince = w.m.now
	w.explain("+sdown", w.label(n), fault)
	if n == w.master {
		w.attempts = 0
		for _, v := range w.voters {
			v.saidDownAt = never
			v.ask.hurry()
		}
	}
}

// masterFault says why the master counts as down, or is empty if it does not.
func (w *watch) masterFault() string {
	n, o := w.master, &w.options
	switch {
	case w.steering != nil:
		return w.steering.masterFault()
	case w.silent(&n.instance):
		return w.whySilent(&n.instance)
	// The margin is for a failover that this agent has yet to hear of.
	case n.info.Role == wire.Replica && w.reached(n.roleSince+o.DownAfter+2*w.m.tuning.InfoPeriod):
		return "it reports that it is a replica"
	case n.rebootedAt != never && o.RebootDownAfter > 0 && w.reached(n.rebootedAt+o.RebootDownAfter):
		return fmt.Sprintf("it has restarted and is not serving after %v", o.RebootDownAfter)
	}
	return ""
}

// replicaFault is masterFault for a replica. Clients read from any replica that
// is not flagged down, so one without its data is flagged too.
func (w *watch) replicaFault(n *node) string {
	switch {
	case w.silent(&n.instance):
		return w.whySilent(&n.instance)
	case w.steering.reportsDown(w, n):
		return "its group reports it down"
	case n.code == "LOADING" || n.info.Loading && n.infoAt >= n.lastOK:
		return "it is loading its data"
	case w.neverSynced(n):
		return "it has never finished a sync"
	}
	return ""
}

// neverSynced reports whether a replica lacks the data of this master.
func (w *watch) neverSynced(n *node) bool {
	// A replica that holds no history at all reports offset 1.
	const blank = 1
	switch info := &n.info; {
	case info.Role != wire.Replica || info.LinkUp:
		return false
	case info.Offset == blank:
		return true
	case info.LinkDownFor >= 0:
		return false
	case len(w.histories) == 0:
		return info.Offset < blank
	default:
		// Its link has not been up since it started, or since it was a master.
		return !slices.Contains(w.histories, info.History)
	}
}

func (w *watch) judgeAgreement() {
	agreeing := 0
	if w.master.downSince != never {
		agreeing++
		for _, v := range w.voters {
			if w.agrees(v) {
				agreeing++
			}
		}
	}
	agreed := agreeing >= w.options.Quorum || w.steering != nil && agreeing > 0
	if agreed && w.agreedSince == never {
		w.agreedSince = w.m.now
		w.announce(logging.Warning, "+odown", "%s #quorum %d/%d", w.label(w.master), max(agreeing, w.options.Quorum), w.options.Quorum)
	} else if !agreed && w.agreedSince != never {
		w.agreedSince = never
		w.report(logging.Warning, "-odown", w.label(w.master))
	}
}

// agrees reports whether a peer has lately said that the master is down.
func (w *watch) agrees(v *voter) bool { return !w.reached(v.saidDownAt + 5*w.m.tuning.AskPeriod) }

// ask puts to a peer the one question of the protocol, which may also request
// its vote. Peers notice a failure within a probe of each other, so a no is
// soon worth asking about again.
func (w *watch) ask(v *voter) {
	m, master := w.m, w.master
	epoch, candidate := m.epoch, "*"
	period := m.tuning.AskPeriod
	switch f := w.failover; {
	case m.tilted() || w.steering != nil:
		return
	case f != nil && f.canvassing && v.answered < f.epoch:
		epoch, candidate = f.epoch, m.id
	case master.downSince == never:
		return
	case !w.agrees(v):
		period = m.eagerly(master.downSince, 10*time.Millisecond, period)
	}
	if !w.begin(&v.ask, period) {
		return
	}
	addr := m.numeric(master.addr).Words()
	w.send(&v.cmd, func(replies []resp.Value) {
		v.ask.busy = false
		if replies != nil && w.master == master {
			if candidate == m.id {
				v.answered = epoch
			}
			w.readAnswer(v, replies[0])
		}
		w.touch()
	}, []string{"SENTINEL", "is-master-down-by-addr", addr[0], addr[1], wire.FormatEpoch(epoch), candidate})
}

func (w *watch) readAnswer(v *voter, reply resp.Value) {
	if len(reply.Items) != 3 {
		return
	}
	down, leader, epoch := reply.Items[0].Int == 1, string(reply.Items[1].Text), election.Epoch(max(reply.Items[2].Int, 0))
	if v.saidDownAt = never; down {
		v.saidDownAt = w.m.now
	}
	if vote := (election.Vote{Epoch: epoch, Leader: leader}); wire.IsID(leader) && vote != v.vote {
		v.vote = vote
		w.m.logf(logging.Notice, "%s voted for %s %d", v.id, leader, epoch)
	}
	w.m.learnEpoch(w, epoch)
}
