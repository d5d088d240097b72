// Package observe shows operators what commands a node runs and how long they
// take: MONITOR, SLOWLOG, LATENCY and the matching sections of INFO. Secrets
// among a command's arguments are never shown.
//
// Every method needs the engine's lock.
package observe

import (
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Observer follows the commands of one node.
type Observer struct {
	engine   *engine.Engine
	monitors []*frontend.Client
	slow     slowLog
	delays   map[string]*delays
}

// New returns an Observer that has seen nothing.
func New(e *engine.Engine) *Observer { return &Observer{engine: e, delays: map[string]*delays{}} }

// Commands returns the family.
func (o *Observer) Commands() []engine.Command {
	const (
		inspect = command.Admin | command.Loading | command.Stale
		flags   = inspect | command.NoScript
	)
	return []engine.Command{
		{Name: "monitor", Arity: 1, Flags: flags, Run: o.monitor},
		{Name: "slowlog", Arity: -2, Subcommands: []engine.Command{
			{Name: "get", Arity: -2, Flags: inspect, Run: o.slow.get},
			{Name: "len", Arity: 2, Flags: inspect, Run: o.slow.length},
			{Name: "reset", Arity: 2, Flags: inspect, Run: o.slow.reset},
		}},
		{Name: "latency", Arity: -2, Subcommands: []engine.Command{
			{Name: "doctor", Arity: 2, Flags: flags, Run: o.doctor},
			{Name: "graph", Arity: 3, Flags: flags, Run: o.graph},
			{Name: "histogram", Arity: -2, Flags: flags, Run: histogram},
			{Name: "history", Arity: 3, Flags: flags, Run: o.history},
			{Name: "latest", Arity: 2, Flags: flags, Run: o.latest},
			{Name: "reset", Arity: -2, Flags: flags, Run: o.resetDelays},
		}},
	}
}

// Before precedes each command. A script is shown before what it calls.
func (o *Observer) Before(c *engine.Call) {
	if len(o.monitors) > 0 && isScript(c) {
		o.show(c)
	}
}

// After follows each command.
func (o *Observer) After(c *engine.Call, took time.Duration) {
	if len(o.monitors) > 0 && !isScript(c) {
		o.show(c)
	}
	set := c.Settings()
	if limit := set.SlowlogLogSlowerThan; limit >= 0 && took >= limit && !c.Spec.Is(command.SkipSlowlog) && !inScript(c) {
		o.slow.add(c, took)
	}
	if limit := set.LatencyMonitorThreshold; limit > 0 && took >= limit {
		event := "command"
		if c.Spec.Is(command.Fast) {
			event = "fast-command"
		}
		o.Delayed(event, took)
	}
}

// Forget ends a client's MONITOR.
func (o *Observer) Forget(client *frontend.Client) {
	if client.Marks.Monitor {
		o.monitors = slices.DeleteFunc(slices.Clone(o.monitors), func(m *frontend.Client) bool { return m == client })
	}
}

func isScript(c *engine.Call) bool {
	return c.Spec.ACL&command.CatScripting != 0 && c.Spec.Parent == nil
}

func inScript(c *engine.Call) bool { return c.Parent != nil && isScript(c.Parent) }
