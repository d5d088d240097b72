package sentinel

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/script"
)

// act makes a call on the machine and carries out what follows from it.
func (a *agent) act(call func(*machine.Machine)) {
	a.port.Lock()
	defer a.port.Unlock()
	call(a.clocked())
	a.carryOut()
}

// clocked returns the machine, told the time. The caller holds the lock.
func (a *agent) clocked() *machine.Machine {
	if !a.running {
		return a.machine
	}
	return a.machine.At(time.Since(a.zero))
}

var errSimulatedCrash = errors.New("Sentinel CRASH because of SENTINEL simulate-failure")

// carryOut starts the machine's effects, and waits for none of them.
func (a *agent) carryOut() {
	if !a.running {
		return
	}
	effects := a.machine.Effects()
	if effects.Save {
		signal(a.unsaved)
	}
	if !effects.Crash {
		a.links.Apply(&effects)
	}
	for _, n := range effects.Notices {
		a.notify(n)
	}
	if effects.Crash {
		a.stop(errSimulatedCrash)
		return
	}
	for _, name := range effects.Resolve {
		a.tasks.Go(func() { a.resolve(name) })
	}
	if effects.News {
		signal(a.news)
	}
	for _, s := range effects.Scripts {
		t := a.machine.Tuning()
		a.scripts.Queue(s, script.Limits{MaxRuntime: t.ScriptMaxRuntime, RetryDelay: t.ScriptRetryDelay})
	}
	if at := a.machine.Deadline(); at != a.timerAt {
		a.timerAt = at
		a.timer.Reset(at - time.Since(a.zero))
	}
}

func signal(slot chan<- struct{}) {
	select {
	case slot <- struct{}{}:
	default:
	}
}

func (a *agent) notify(n machine.Notice) {
	line := n.Text
	if n.Event != "" {
		line = n.Event + " " + n.Text
		// As in Redis Sentinel, debug events go to the log alone.
		if n.Level > logging.Debug {
			a.port.Publish([]byte(n.Event), []byte(n.Text))
		}
	}
	if n.Why == "" {
		a.log.Log(a.ctx, n.Level, line)
	} else {
		a.log.Log(a.ctx, n.Level, line, "why", n.Why)
	}
}

// resolveTimeout ends a look-up that hangs, so that it can be tried afresh.
const resolveTimeout = 5 * time.Second

func (a *agent) resolve(name string) {
	ctx, cancel := context.WithTimeout(a.ctx, resolveTimeout)
	defer cancel()
	ips, err := a.resolver.LookupNetIP(ctx, "ip", name)
	for i, ip := range ips {
		ips[i] = ip.Unmap()
	}
	a.act(func(m *machine.Machine) { m.Resolved(name, ips, err) })
}

// dial opens any outbound connection of the agent.
func (a *agent) dial(ctx context.Context, addr string) (net.Conn, error) {
	dialer := &net.Dialer{Resolver: a.resolver}
	if source := net.ParseIP(a.port.Settings().BindSourceAddr); source != nil {
		dialer.LocalAddr = &net.TCPAddr{IP: source}
	}
	if config := a.port.ClientTLS(); config != nil {
		return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, "tcp", addr)
	}
	return dialer.DialContext(ctx, "tcp", addr)
}

// peerPort is the port on which other agents, set up like this one, dial it.
func peerPort(c *settings.Common) int {
	if c.TLS.Replication && c.TLS.Port != 0 {
		return c.TLS.Port
	}
	return c.Port
}
