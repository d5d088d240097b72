package machine

import (
	"errors"
	"fmt"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// instance is what data nodes and peers have in common: an address, a link for
// commands, and the record of PINGs on it.
type instance struct {
	addr  wire.Address
	named bool // addr.Named(), which is asked too often to parse each time
	cmd   link
	probe
}

// probe is the record of PINGs.
type probe struct {
	ping chore
	// answering means that the present connection has had a PING let through.
	answering bool
	// waitingSince is when the instance was last asked for, or last gave, a
	// sign of life that has had no successor. It is forever if none is owed.
	waitingSince      time.Duration
	lastOK, lastReply time.Duration
	// code starts the last reply.
	code string
	// trouble says why the last PING or connection failed.
	trouble string
	warned  bool
}

func (i *instance) init(now time.Duration, addr wire.Address, onEnd func(error)) {
	i.addr, i.named = addr, addr.Named()
	i.probe = probe{waitingSince: now, lastOK: now, lastReply: now}
	i.cmd = link{probe: &i.probe, onEnd: onEnd}
}

func (p *probe) ended(now time.Duration, err error) {
	p.answering, p.waitingSince = false, min(p.waitingSince, now)
	if err != nil {
		p.waitingSince, p.trouble = min(p.waitingSince, p.lastOK), err.Error()
	}
	p.ping.hurry()
}

// silent reports whether down-after has passed without a sign of life.
func (w *watch) silent(i *instance) bool { return w.reached(i.waitingSince + w.options.DownAfter) }

func (w *watch) whySilent(i *instance) string {
	why := fmt.Sprintf("no valid reply to PING for %v", (w.m.now - i.waitingSince).Round(time.Millisecond))
	if i.trouble != "" {
		why += ": " + i.trouble
	}
	return why
}

// pingPeriod gives the master ten probes in each down-after, because a failure
// that closes no connection is only noticed from the next probe on. The others
// are judged less finely.
func (w *watch) pingPeriod(i *instance) time.Duration {
	probes := time.Duration(4)
	if i == &w.master.instance {
		probes = 10
	}
	return min(w.m.tuning.PingPeriod, w.options.DownAfter/probes)
}

// connect keeps the command link open, and reports whether it is new.
func (w *watch) connect(i *instance, d dialect) bool {
	if i.cmd.open() && w.m.moved(i, &i.cmd) {
		w.m.hangUp(&i.cmd)
	}
	if !w.dial(&i.cmd, i, w.pingPeriod(i)) {
		return false
	}
	w.send(&i.cmd, ignore, w.m.greeting(d, "cmd")...)
	return true
}

// ping sends a PING if one is due. It calls changed when a reply differs in
// kind from the one before, which is all that can alter a judgement.
func (w *watch) ping(i *instance, d dialect, changed func()) {
	if !i.cmd.open() || !w.begin(&i.ping, w.pingPeriod(i)) {
		return
	}
	i.waitingSince = min(i.waitingSince, w.m.now)
	w.send(&i.cmd, func(replies []resp.Value) {
		if i.ping.busy = false; replies == nil {
			return
		}
		was, late := i.probe, w.m.now-i.waitingSince >= w.pingPeriod(i)
		w.m.pinged(i, replies[0])
		if late || i.answering != was.answering || i.code != was.code {
			changed()
		}
	}, d.command("PING"))
}

func (m *Machine) pinged(i *instance, reply resp.Value) {
	i.code, i.lastReply = code(reply), m.now
	switch i.code {
	case "PONG", "LOADING", "MASTERDOWN":
		i.waitingSince, i.lastOK, i.trouble, i.warned = forever, m.now, "", false
	case "NOAUTH", "NOPERM", "DENIED":
		if !i.warned {
			i.warned = true
			m.logf(logging.Warning, "%v refuses this agent's PING; check the user and password: %.200s", i.addr, reply.Text)
		}
		m.drop(&i.cmd, errors.New(i.code))
		return
	default:
		i.trouble = fmt.Sprintf("it answers %.200q", reply.Text)
	}
	i.answering, i.cmd.failures = true, 0
}
