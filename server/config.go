package server

import (
	"fmt"
	"strings"

	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

func (n *node) configCommands() []engine.Command {
	const flags = admin | anyState
	return []engine.Command{{Name: "config", Arity: -2, Subcommands: []engine.Command{
		{Name: "get", Arity: -3, Flags: flags, Run: configGet},
		{Name: "set", Arity: -4, Flags: flags, Run: n.configSet},
		{Name: "rewrite", Arity: 2, Flags: flags, Run: n.configRewrite},
		{Name: "resetstat", Arity: 2, Flags: flags, Run: n.resetStats},
	}}}
}

func configGet(c *engine.Call) error {
	found := c.Settings().Get(c.Strings(2)...)
	c.Out.Map(len(found))
	for _, setting := range found {
		c.Out.BulkString(setting.Name)
		c.Out.BulkString(setting.Value)
	}
	return nil
}

func (n *node) configSet(c *engine.Call) error {
	if len(c.Args)%2 != 0 {
		return engine.ErrSyntax
	}
	var changes []settings.Setting
	for words := c.Strings(2); len(words) > 0; words = words[2:] {
		changes = append(changes, settings.Setting{Name: words[0], Value: words[1]})
	}
	old := n.Settings()
	next, err := old.With(c.Client.Local(), changes...)
	if err != nil {
		return err
	}
	if err := n.service.Configure(&next.Common); err != nil {
		return &settings.SetError{Name: strings.ToLower(changes[0].Name), Err: err}
	}
	// Setting a certificate's path again says that the file has changed.
	if next.TLS == old.TLS && strings.HasPrefix(strings.ToLower(changes[0].Name), "tls-") {
		if err := n.service.ReloadTLS(); err != nil {
			return &settings.SetError{Name: strings.ToLower(changes[0].Name), Err: err}
		}
	}
	// What was written under the old settings is logged under them.
	if next.AppendOnly != old.AppendOnly {
		c.SealUnit()
	}
	n.engine.Configure(next)
	n.stream.Resize(next.ReplBacklogSize)
	n.keeper.Reconfigured()
	n.openGate()
	logging.SetLevel(n.log, next.LogLevel)
	next.LogIgnoredSince(&old.Common, n.log)
	n.publish()
	c.Out.OK()
	return nil
}

func (n *node) configRewrite(c *engine.Call) error {
	if err := n.rewriteConfig(false); err != nil {
		return err
	}
	c.Out.OK()
	return nil
}

func (n *node) rewriteConfig(all bool) error {
	set := *n.Settings()
	if n.shard != nil {
		set.ReplicaOf = settings.Address{} // the role is in the cluster's own file
	}
	users, err := n.service.UserLines()
	if err == nil {
		err = set.Rewrite(durable.Disk{}, users, all)
	}
	switch {
	case err == nil:
		n.log.Info("CONFIG REWRITE executed with success.")
	case set.File != "":
		n.log.Warn("CONFIG REWRITE failed", "error", err)
		return fmt.Errorf("Rewriting config file: %w", err)
	}
	return err
}

func (n *node) resetStats(c *engine.Call) error {
	n.service.Stats.Reset()
	n.engine.Stats = engine.Stats{}
	n.master.ResetCounts()
	n.memory.ResetPeak()
	c.Out.OK()
	return nil
}
