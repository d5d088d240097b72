package server

import (
	"errors"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/version"
	"github.com/picket-ha/picket/server/internal/bitcmd"
	"github.com/picket-ha/picket/server/internal/debugcmd"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/geocmd"
	"github.com/picket-ha/picket/server/internal/hashcmd"
	"github.com/picket-ha/picket/server/internal/hllcmd"
	"github.com/picket-ha/picket/server/internal/keycmd"
	"github.com/picket-ha/picket/server/internal/listcmd"
	"github.com/picket-ha/picket/server/internal/setcmd"
	"github.com/picket-ha/picket/server/internal/sortcmd"
	"github.com/picket-ha/picket/server/internal/streamcmd"
	"github.com/picket-ha/picket/server/internal/stringcmd"
	"github.com/picket-ha/picket/server/internal/zsetcmd"
)

// Flags that many of the node's own commands share.
const (
	admin    = command.Admin | command.NoScript
	anyState = command.Loading | command.Stale
)

// commands lists every family.
func (n *node) commands() [][]engine.Command {
	return [][]engine.Command{
		keycmd.Commands(),
		stringcmd.Commands(),
		listcmd.Commands(),
		setcmd.Commands(),
		hashcmd.Commands(),
		zsetcmd.Commands(),
		geocmd.Commands(),
		sortcmd.Commands(),
		streamcmd.Commands(),
		bitcmd.Commands(),
		hllcmd.Commands(),
		n.scripts.Commands(),
		engine.Adapt(n.tracker.Commands()),
		n.observer.Commands(),
		n.memory.Commands(),
		debugcmd.Commands(debugged{n}),
		n.replicationCommands(),
		n.persistenceCommands(),
		n.configCommands(),
		n.clusterCommands(),
		n.serverCommands(),
	}
}

// installHooks lets the parts that follow commands see them.
func (n *node) installHooks() {
	n.engine.Hooks = engine.Hooks{
		BeforeCommand: n.observer.Before,
		AfterCommand:  n.afterCommand,
		KeyChanged:    n.tracker.Changed,
		Flushed:       n.tracker.Flushed,
		Releasing:     func() { n.tracker.Settle(n.Settings().TrackingTableMaxKeys) },
		MakeRoom:      n.memory.MakeRoom,
		ScriptFlags:   n.scripts.Flags,
	}
}

func (n *node) afterCommand(c *engine.Call, took time.Duration) {
	n.observer.After(c, took)
	if c.Client.Marks.Tracking != nil {
		n.track(c)
	}
	if c.Spec.Name == "flushall" && !n.loading {
		n.keeper.Flushed()
	}
}

// track remembers what a caching client has read. As in Redis, a script that
// reads anything counts as reading all the keys that it declares.
func (n *node) track(c *engine.Call) {
	isScript := func(c *engine.Call) bool { return c != nil && c.Spec.ACL&command.CatScripting != 0 }
	if c.Spec.Is(command.ReadOnly) && !isScript(c) {
		n.tracker.Read(c.Client, c.Spec, c.Args)
		if isScript(c.Parent) {
			n.tracker.Read(c.Client, c.Parent.Spec, c.Parent.Args)
		}
	}
	if c.Parent == nil {
		n.tracker.Done(c.Client, c.Spec)
	}
}

func (n *node) serverCommands() []engine.Command {
	noModules := refuse("Picket cannot load Redis modules")
	return []engine.Command{
		{Name: "info", Arity: -1, Flags: anyState, ACL: command.CatDangerous, Run: n.info},
		{Name: "shutdown", Arity: -1, Flags: admin | anyState | command.NoMulti | command.AllowBusy, Run: n.shutdownCommand},
		{Name: "time", Arity: 1, Flags: anyState | command.Fast, Run: tellTime},
		{Name: "lolwut", Arity: -1, Flags: command.ReadOnly | command.Fast, Run: drawFence},
		{Name: "module", Arity: -2, Subcommands: []engine.Command{
			{Name: "list", Arity: 2, Flags: admin, Run: listModules},
			{Name: "load", Arity: -3, Flags: admin, Run: noModules},
			{Name: "loadex", Arity: -3, Flags: admin, Run: noModules},
			{Name: "unload", Arity: 3, Flags: admin, Run: noModules},
		}},
	}
}

func refuse(reason string) func(*engine.Call) error {
	err := errors.New(reason)
	return func(*engine.Call) error { return err }
}

func tellTime(c *engine.Call) error {
	now := time.Now()
	c.Out.Array(2)
	c.Out.BulkInt(now.Unix())
	c.Out.BulkInt(int64(now.Nanosecond() / 1000))
	return nil
}

func drawFence(c *engine.Call) error {
	const pickets = 12
	var art string
	for _, row := range []string{" /\\ ", "=||=", " || ", "=||=", " || "} {
		art += strings.Repeat(row, pickets) + "\n"
	}
	c.Out.Verbatim("txt", art+"Picket "+version.Picket+", Redis ver. "+version.Redis+"\n")
	return nil
}

func listModules(c *engine.Call) error {
	c.Out.Array(0)
	return nil
}
