package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/daemon"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/web"
	"github.com/picket-ha/picket/sentinel"
)

func newSentinel() *cobra.Command {
	return takeDirectives(&cobra.Command{
		Use:     "sentinel sentinel.conf [--directive value]...",
		Short:   "Run an agent alone, in place of redis-sentinel",
		Example: "  picket sentinel /etc/redis/sentinel.conf",
	}, runSentinel)
}

func runSentinel(d directives) error {
	loaded, err := sentinel.Wire(control.AgentParts{File: d.file, Lines: d.lines})
	if err != nil {
		return err
	}
	return daemon.Run(daemon.Options{
		Settings: loaded.Settings(), Role: logging.Sentinel, Stdin: d.stdin,
		Start: func(log *slog.Logger) (control.Service, error) {
			agent, err := loaded.Start(log, nil)
			if err != nil {
				return nil, err
			}
			return web.Attach(agent, loaded.Settings().HTTPAddr, log, web.Agent(agent))
		},
	})
}
