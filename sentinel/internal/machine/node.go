package machine

import (
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// node is a data node. It keeps its links when its role changes.
type node struct {
	instance
	inbox inbox
	audit audit

	refresh, hello chore
	info           wire.Info
	infoText       string
	// infoAt is when the INFO in hand was asked for, so that it shows all that
	// had happened by then. It is never before the first.
	infoAt time.Duration
	// roleSince and upstreamSince are when those parts of INFO last changed.
	roleSince, upstreamSince time.Duration
	// promotedAt is when it was seen to turn from replica to master without a
	// restart, or never.
	promotedAt time.Duration
	// rebootedAt is when a master was seen to restart, until it serves again.
	rebootedAt time.Duration
	downSince  time.Duration // s_down, or never

	// deposed marks a former master that has not yet been seen as a replica.
	deposed      bool
	onProbation  bool
	scriptKilled bool
	// refusal is why it failed the last time that it was to be promoted.
	refusal     string
	repoint     repointState
	repointedAt time.Duration
	ordering    bool // a change of role is on its way
	repair      chore
}

func (w *watch) newNode(addr wire.Address) *node {
	now := w.m.now
	n := &node{
		info:   wire.Info{Priority: wire.DefaultPriority},
		infoAt: never, roleSince: now, upstreamSince: now, promotedAt: never, rebootedAt: never, downSince: never,
	}
	n.init(now, addr, func(err error) {
		if err != nil {
			w.announce(logging.Debug, "-cmd-link-reconnection", "%s #%v", w.label(n), err)
		}
		w.touch()
	})
	w.initInbox(n)
	n.audit.onEnd = func(error) { n.audit.busy = false }
	return n
}

func (m *Machine) disconnect(n *node) {
	m.hangUp(&n.cmd)
	m.hangUp(&n.inbox.link)
	m.hangUp(&n.audit.link)
}

func (w *watch) dialect() dialect {
	return dialect{user: w.options.User, password: w.options.Password, renames: w.options.Renames}
}

// responsive reports whether a command sent now is likely to run now.
func (w *watch) responsive(n *node) bool { return n.answering && !w.silent(&n.instance) }

func (w *watch) follows(n, upstream *node) bool {
	return n.info.Role == wire.Replica && w.m.same(n.info.Upstream, upstream.addr)
}

// tend sends a node whatever is due.
func (w *watch) tend(n *node) {
	d := w.dialect()
	if w.connect(&n.instance, d) {
		n.refresh.hurry()
	}
	if n.cmd.open() && w.begin(&n.refresh, w.infoPeriod(n)) {
		w.withInfo(n, func([]resp.Value) { n.refresh.busy = false })
	}
	w.ping(&n.instance, d, w.touch)
	if !n.answering {
		return
	}
	w.listen(n)
	w.greetThrough(n)
	w.checkPermissions(n)
	if n.code == "BUSY" && !n.scriptKilled && w.silent(&n.instance) {
		w.send(&n.cmd, ignore, d.command("SCRIPT", "KILL"))
		n.scriptKilled = true
	}
}

func (w *watch) infoPeriod(n *node) time.Duration {
	m, f := w.m, w.failover
	normal := m.tuning.InfoPeriod
	brisk := min(normal, time.Second)
	switch {
	case f != nil && f.target == n && f.phase != Repointing:
		return m.eagerly(f.phaseSince, time.Millisecond, brisk)
	case n.repoint == repointSent || n.repoint == repointSyncing:
		return m.eagerly(n.repointedAt, 10*time.Millisecond, brisk)
	case n == w.master:
		// Replicas tend to attach soon after a master starts or takes over.
		if m.now-w.masterSince < normal {
			return m.eagerly(w.masterSince, 100*time.Millisecond, brisk)
		}
		return normal
	case f != nil || w.master.downSince != never || !n.info.LinkUp || n.downSince != never:
		return m.eagerly(max(n.upstreamSince, n.roleSince), 100*time.Millisecond, brisk)
	}
	return normal
}

// withInfo sends commands followed by INFO, and takes that in before done runs.
func (w *watch) withInfo(n *node, done func([]resp.Value), commands ...[]string) {
	askedAt := w.m.now
	w.send(&n.cmd, func(replies []resp.Value) {
		if replies != nil {
			if last := replies[len(commands)]; last.Kind == resp.Bulk {
				w.readInfo(n, string(last.Text), askedAt)
			}
		}
		done(replies)
		w.touch()
	}, append(commands, w.dialect().command("INFO"))...)
}

func (w *watch) readInfo(n *node, text string, askedAt time.Duration) {
	m, was, info := w.m, n.info, wire.ParseInfo(text)
	if info.Role == "" {
		return
	}
	n.info, n.infoText, n.infoAt = info, text, askedAt
	rebooted := was.RunID != "" && was.RunID != info.RunID
	if rebooted {
		w.noteReboot(n)
	}
	if info.Role != was.Role {
		w.noteRole(n, was.Role, rebooted)
	}
	if info.Upstream != was.Upstream {
		n.upstreamSince = m.now
	}
	if n.onProbation && !w.follows(n, w.master) {
		w.dropReplicas(func(other *node) bool { return other == n })
	}
	n.onProbation = false
	if n == w.master && info.Role == wire.Master {
		w.noteHistory(info.PriorHistory)
		w.noteHistory(info.History)
		w.discover(info.Replicas)
	}
}

func (w *watch) noteReboot(n *node) {
	w.report(logging.Notice, "+reboot", w.label(n))
	n.promotedAt, n.refusal = never, ""
	n.audit.hurry()
	if n == w.master {
		n.rebootedAt = w.m.now
	}
}

func (w *watch) noteRole(n *node, was wire.Role, rebooted bool) {
	role := n.info.Role
	n.roleSince, n.promotedAt = w.m.now, never
	n.repair.hurry()
	if role == wire.Replica {
		n.deposed = false
	} else if was == wire.Replica && !rebooted {
		n.promotedAt = w.m.now
	}
	event := "-role-change"
	if (role == wire.Master) == (n == w.master) {
		if event = "+role-change"; was == "" {
			return
		}
	}
	w.announce(logging.Verbose, event, "%s new reported role is %s", w.label(n), role)
}

func (w *watch) noteHistory(id string) {
	const kept = 8
	if id != "" && !slices.Contains(w.histories, id) {
		w.histories = append(w.histories[max(len(w.histories)-kept+1, 0):], id)
	}
}

// discover takes up the replicas that the master lists.
func (w *watch) discover(listed []wire.Follower) {
	for _, replica := range listed[:min(len(listed), maxReplicas)] {
		if addr := replica.Addr; len(w.replicas) < maxReplicas && w.m.usable(addr) && w.nodeAt(addr) == nil && !w.m.unsettled(addr) {
			w.addReplica(addr)
		}
	}
}

// order makes a node a replica of upstream, or a master if that is nil, and
// makes its clients ask again where the master is. The commands go in one write
// but not in a transaction, where a renamed or forbidden CONFIG would cancel
// the change of role too. done gets that change's reply, or nil.
func (w *watch) order(n, upstream *node, done func(*resp.Value)) {
	d, target := w.dialect(), []string{"NO", "ONE"}
	if upstream != nil {
		target = w.m.public(upstream.addr).Words()
	}
	n.ordering = true
	w.withInfo(n, func(replies []resp.Value) {
		if n.ordering = false; replies == nil {
			done(nil)
			return
		}
		done(&replies[0])
	},
		d.command("SLAVEOF", target[0], target[1]),
		d.command("CLIENT", "KILL", "TYPE", "normal"),
		d.command("CLIENT", "KILL", "TYPE", "pubsub"),
		d.command("CONFIG", "REWRITE"),
	)
}

// enlist makes a node a replica of the master.
func (w *watch) enlist(n *node) {
	w.order(n, w.master, func(reply *resp.Value) {
		if reply != nil && reply.Kind == resp.Failure {
			w.m.logf(logging.Warning, "%v refused to become a replica: %.200s", n.addr, reply.Text)
		}
	})
}
