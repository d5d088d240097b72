package sentinel

import (
	"cmp"
	"log/slog"
	"net"

	"github.com/picket-ha/picket/internal/settings"
)

// Options describe an agent. It needs a File or the directive state-file, to
// keep its votes in.
type Options struct {
	// File is a sentinel.conf.
	File string
	// Directives are lines in that file's syntax, such as "port 26380", and apply
	// after it. Those about the process have no effect: its log, its pidfile,
	// daemonize, supervised and http-addr.
	Directives []string
	// Log is silent if nil.
	Log *slog.Logger
	// Join lists the addresses of other Picket agents to find, beyond those
	// that the config and the data nodes tell of. The agent's own may be among them.
	Join []string
	// Resolver looks up host names. If nil, the system's does.
	Resolver *net.Resolver
}

// Agent is a running agent. Its methods are safe for concurrent use.
type Agent struct{ running *agent }

// Start opens the agent's port, saves its state and begins to watch. The caller
// must Close it.
func Start(o Options) (*Agent, error) {
	log := cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	file, lines, err := settings.Embedded(o.File, o.Directives, log)
	if err != nil {
		return nil, err
	}
	c, err := load(file, lines)
	if err != nil {
		return nil, err
	}
	running, err := start(c, log, o.Join, o.Resolver)
	if err != nil {
		return nil, err
	}
	return &Agent{running}, nil
}

// Done is closed when the agent has stopped watching: after SHUTDOWN, a
// simulated crash or Close. The caller still owes the Close.
func (a *Agent) Done() <-chan struct{} { return a.running.Done() }

// Close stops the agent, saves what it has learned and waits for all its work to
// end. Scripts that are still running are killed. It returns the error that
// stopped the agent, if one did.
func (a *Agent) Close() error { return a.running.Close() }
