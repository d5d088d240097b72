package sentinel

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// fields writes a map whose values are all strings, numbers too. Some clients
// find a value by its position, so the order is Redis Sentinel's.
type fields struct{ resp.OpenMap }

func newFields(out *resp.Writer) *fields { return &fields{out.StartMap()} }

func (f *fields) text(name, value string)             { f.Key(name).BulkString(value) }
func (f *fields) number(name string, n int)           { f.Key(name).BulkInt(int64(n)) }
func (f *fields) millis(name string, d time.Duration) { f.Key(name).BulkInt(d.Milliseconds()) }

// when returns the word if the condition holds, and otherwise none.
func when(condition bool, word string) string {
	if condition {
		return word
	}
	return ""
}

// instance is the part of a description that masters, replicas and peers share.
type instance struct {
	machine.LinkStatus
	name, runID, kind string
	// more holds the flags that come last.
	more          []string
	failoverState string
	agreed        bool
}

func (f *fields) instance(i instance, m *machine.MasterStatus) {
	flags := append([]string{when(i.Down, "s_down"), when(i.agreed, "o_down"), i.kind, when(!i.Connected, "disconnected")}, i.more...)
	f.text("name", i.name)
	f.text("ip", i.Addr.Host)
	f.number("port", i.Addr.Port)
	f.text("runid", i.runID)
	f.text("flags", strings.Join(slices.DeleteFunc(flags, func(flag string) bool { return flag == "" }), ","))
	f.number("link-pending-commands", i.Pending)
	f.number("link-refcount", i.Sharers)
	if i.failoverState != "" {
		f.text("failover-state", i.failoverState)
	}
	f.millis("last-ping-sent", i.Waiting)
	f.millis("last-ok-ping-reply", i.LastOK)
	f.millis("last-ping-reply", i.LastReply)
	if i.Down {
		f.millis("s-down-time", i.DownFor)
	}
	if i.agreed {
		f.millis("o-down-time", m.AgreedFor)
	}
	f.millis("down-after-milliseconds", m.DownAfter)
}

func (f *fields) node(n *machine.NodeStatus, expected wire.Role) {
	f.millis("info-refresh", n.InfoAge)
	f.text("role-reported", string(cmp.Or(n.Info.Role, expected)))
	f.millis("role-reported-time", n.RoleAge)
}

// failoverStates has Redis Sentinel's word for each phase.
var failoverStates = map[machine.Phase]string{
	machine.Electing: "wait_start", machine.Selecting: "select_slave", machine.CatchingUp: "send_slaveof_noone",
	machine.Promoting: "wait_promotion", machine.Repointing: "reconf_slaves",
}

func writeMaster(out *resp.Writer, m *machine.MasterStatus) {
	// Clients avoid a master with these flags, and the new one is ready for them
	// while replicas are still being repointed.
	changing := m.Phase != "" && m.Phase != machine.Repointing
	f := newFields(out)
	f.instance(instance{
		LinkStatus: m.Master.LinkStatus, name: m.Name, runID: m.Master.Info.RunID, kind: "master",
		agreed: m.Agreed, failoverState: failoverStates[m.Phase],
		more: []string{
			when(changing, "failover_in_progress"), when(changing && m.Manual, "force_failover"),
			when(m.Master.ScriptKilled, "script_kill_sent"),
		},
	}, m)
	f.node(&m.Master, wire.Master)
	f.text("config-epoch", wire.FormatEpoch(m.ConfigEpoch))
	f.number("num-slaves", len(m.Replicas))
	f.number("num-other-sentinels", len(m.Peers))
	f.number("quorum", m.Quorum)
	f.millis("failover-timeout", m.FailoverTimeout)
	f.number("parallel-syncs", m.ParallelSyncs)
	if m.NotificationScript != "" {
		f.text("notification-script", m.NotificationScript)
	}
	if m.ReconfigScript != "" {
		f.text("client-reconfig-script", m.ReconfigScript)
	}
	f.End()
}

func writeReplicas(out *resp.Writer, m *machine.MasterStatus) {
	announced := slices.DeleteFunc(m.Replicas, func(n machine.NodeStatus) bool { return n.Info.Hidden })
	out.Array(len(announced))
	for i := range announced {
		n, f := &announced[i], newFields(out)
		f.instance(instance{LinkStatus: n.LinkStatus, name: n.Addr.String(), runID: n.Info.RunID, kind: "slave", more: []string{
			when(n.Promoted, "promoted"), when(n.RepointSent, "reconf_sent"), when(n.RepointSyncing, "reconf_inprog"),
			when(n.RepointDone, "reconf_done"), when(n.ScriptKilled, "script_kill_sent"),
		}}, m)
		f.node(n, wire.Replica)
		f.millis("master-link-down-time", n.Info.LinkDownFor)
		f.text("master-link-status", cmp.Or(when(n.Info.LinkUp, "ok"), "err"))
		f.text("master-host", cmp.Or(n.Info.Upstream.Host, "?"))
		f.number("master-port", n.Info.Upstream.Port)
		f.number("slave-priority", n.Info.Priority)
		f.Key("slave-repl-offset").BulkInt(n.Info.Offset)
		f.number("replica-announced", 1)
		f.End()
	}
}

func writePeers(out *resp.Writer, m *machine.MasterStatus) {
	out.Array(len(m.Peers))
	for _, p := range m.Peers {
		f := newFields(out)
		f.instance(instance{
			LinkStatus: p.LinkStatus, name: p.ID, runID: p.ID, kind: "sentinel", more: []string{when(p.SeesMasterDown, "master_down")},
		}, m)
		f.millis("last-hello-message", p.LastHello)
		f.text("voted-leader", cmp.Or(p.Vote.Leader, "?"))
		f.text("voted-leader-epoch", wire.FormatEpoch(p.Vote.Epoch))
		f.End()
	}
}

// aboutMaster makes a subcommand that describes something of the master it names.
func (a *agent) aboutMaster(write func(*resp.Writer, *machine.MasterStatus)) func(*frontend.Request) error {
	return func(r *frontend.Request) error {
		m, err := a.machine.MasterStatus(string(r.Args[2]))
		if err == nil {
			write(r.Out, &m)
		}
		return err
	}
}

func (a *agent) masters(r *frontend.Request) error {
	masters := a.machine.Status().Masters
	r.Out.Array(len(masters))
	for i := range masters {
		writeMaster(r.Out, &masters[i])
	}
	return nil
}

func (a *agent) infoCache(r *frontend.Request) error {
	masters := slices.DeleteFunc(a.machine.Status().Masters, func(m machine.MasterStatus) bool {
		return !slices.ContainsFunc(r.Args[2:], func(name []byte) bool { return string(name) == m.Name })
	})
	r.Out.Array(2 * len(masters))
	for _, m := range masters {
		r.Out.BulkString(m.Name)
		r.Out.Array(1 + len(m.Replicas))
		for _, n := range append([]machine.NodeStatus{m.Master}, m.Replicas...) {
			r.Out.Array(2)
			if r.Out.Int(n.InfoAge.Milliseconds()); n.InfoText == "" {
				r.Out.Null()
			} else {
				r.Out.BulkString(n.InfoText)
			}
		}
	}
	return nil
}

func (a *agent) pendingScripts(r *frontend.Request) error {
	jobs := a.scripts.Jobs()
	r.Out.Array(len(jobs))
	for _, job := range jobs {
		f := newFields(r.Out)
		f.Key("argv").Strings(append([]string{job.Path}, job.Args...)...)
		f.text("flags", cmp.Or(when(job.PID != 0, "running"), "scheduled"))
		if f.number("pid", job.PID); job.PID != 0 {
			f.millis("run-time", time.Since(job.Start))
		} else {
			f.millis("run-delay", max(time.Until(job.Start), 0))
		}
		f.number("retry-num", job.Runs)
		f.End()
	}
	return nil
}
