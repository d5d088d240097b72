package main

import (
	"cmp"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/bundle"
	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/tlsconf"
	"github.com/picket-ha/picket/sentinel"
)

func newCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Validate a configuration and print what it means",
		Long: `Validate a configuration and print the settings that differ from the defaults,
with secrets masked, and the directives that have no effect. Nothing is started
and nothing is written. ACL rules and rename-command are checked only by a start.

FILE is a redis.conf, a sentinel.conf or a YAML file for "picket run". Without
one, this checks what "picket run" would make of the same flags and variables.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			lines, err := describe(cmd, args)
			for _, line := range lines {
				fmt.Fprintln(cmd.OutOrStdout(), line)
			}
			return err
		},
	}
	bundle.DefineFlags(cmd)
	return cmd
}

func describe(cmd *cobra.Command, args []string) ([]string, error) {
	if len(args) == 1 {
		if ext := filepath.Ext(args[0]); ext != ".yaml" && ext != ".yml" {
			if cmd.Flags().NFlag() > 0 {
				return nil, fmt.Errorf("to check %s together with flags, name it by --redis-conf or --sentinel-conf", args[0])
			}
			return describeFile(args[0])
		}
		if err := cmd.Flags().Set("config", args[0]); err != nil {
			return nil, err
		}
	}
	c, err := bundle.Load(cmd)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(checkTLS(&c.Node.Common), checkTLS(c.Agent.Settings())); err != nil {
		return nil, err
	}
	return c.Describe(), nil
}

func describeFile(name string) ([]string, error) {
	path, lines, err := settings.ReadFile(name)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(lines, func(line conf.Line) bool { return line.Name() == "sentinel" }) {
		agent, err := sentinel.Wire(control.AgentParts{File: path, Lines: lines})
		if err != nil {
			return nil, err
		}
		if err := checkTLS(agent.Settings()); err != nil {
			return nil, err
		}
		return append([]string{"# " + path + " is valid for an agent."}, agent.Describe()...), nil
	}
	node := settings.DefaultNode()
	if err := node.Apply(lines); err != nil {
		return nil, err
	}
	if node.Cluster.Enabled && node.ReplicaOf.Host != "" {
		return nil, fmt.Errorf("%s: replicaof is not allowed in cluster mode: use CLUSTER REPLICATE", path)
	}
	if err := checkTLS(&node.Common); err != nil {
		return nil, err
	}
	return append([]string{"# " + path + " is valid for a data node."}, node.Describe()...), nil
}

// checkTLS loads the certificates as a start would.
func checkTLS(c *settings.Common) error {
	_, err := tlsconf.New(c, slog.New(slog.DiscardHandler))
	return err
}
