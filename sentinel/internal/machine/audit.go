package machine

import (
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// audit finds out which commands a node would refuse this agent, long before a
// failover needs them. A node checks permissions and names as it queues a
// command in a transaction, so the audit opens one on a connection of its own,
// queues them all, and hangs up. Nothing runs.
type audit struct {
	link
	chore
	missing []string
}

const promoteCommand = "SLAVEOF"

// audited has what the agent sends, and how many words name each command.
var audited = []struct {
	words []string
	named int
}{
	{[]string{promoteCommand, "NO", "ONE"}, 1},
	{[]string{"CONFIG", "REWRITE"}, 2},
	{[]string{"CLIENT", "KILL", "TYPE", "normal"}, 2},
	{[]string{"CLIENT", "PAUSE", "0", "WRITE"}, 2},
	{[]string{"CLIENT", "UNPAUSE"}, 2},
	{[]string{"SCRIPT", "KILL"}, 2},
	{[]string{"INFO"}, 1},
	{[]string{"SUBSCRIBE", wire.HelloChannel}, 2},
	{[]string{"PUBLISH", wire.HelloChannel, ""}, 2},
}

func (w *watch) checkPermissions(n *node) {
	m, a, d := w.m, &n.audit, w.dialect()
	period := 30 * m.tuning.InfoPeriod
	if len(a.missing) > 0 {
		period = m.tuning.InfoPeriod
	}
	if n.code != "PONG" || w.steering.owns(w, n) || !w.begin(&a.chore, period) {
		return
	}
	if a.failures = 0; !w.dial(&a.link, &n.instance, 0) {
		a.busy = false
		return
	}
	// The commands must not go out until the transaction is known to be open.
	w.send(&a.link, func(replies []resp.Value) {
		if replies != nil && code(replies[len(replies)-1]) == "OK" {
			w.queueAudited(n)
		} else {
			m.hangUp(&a.link)
		}
	}, append(m.greeting(d, "audit"), d.command("MULTI"))...)
}

func (w *watch) queueAudited(n *node) {
	var commands [][]string
	for _, c := range audited {
		commands = append(commands, w.dialect().command(slices.Clone(c.words)...))
	}
	w.send(&n.audit.link, func(replies []resp.Value) {
		if replies == nil {
			return
		}
		w.m.hangUp(&n.audit.link)
		var missing []string
		for i, c := range audited {
			if code(replies[i]) == "NOPERM" || strings.HasPrefix(string(replies[i].Text), "ERR unknown") {
				missing = append(missing, strings.Join(c.words[:c.named], " "))
			}
		}
		w.noteMissing(n, missing)
	}, commands...)
}

func (w *watch) noteMissing(n *node, missing []string) {
	switch {
	case slices.Equal(missing, n.audit.missing):
	case len(missing) == 0:
		w.report(logging.Warning, "-denied", w.label(n))
	default:
		w.announce(logging.Warning, "+denied", "%s #this agent may not run %s", w.label(n), strings.Join(missing, ", "))
	}
	n.audit.missing = missing
}
