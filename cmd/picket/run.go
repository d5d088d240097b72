package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/bundle"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/daemon"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/web"
)

func newRun() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run a data node and its agent as one member of a group",
		Long: `Run a data node and its agent as one member of a group, which fails over as soon
as down-after ends and loses no acknowledged write.

Each flag is also a PICKET_* variable and a key of the --config file. A flag
beats a variable, which beats the files.`,
		Example: `  PICKET_PASSWORD=secret picket run --join host1,host2,host3
  picket run --redis-conf redis.conf --sentinel-conf sentinel.conf`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := bundle.Load(cmd)
			if err != nil {
				return err
			}
			return daemon.Run(daemon.Options{
				Settings: &config.Node.Common, Role: logging.Master,
				Start: func(log *slog.Logger) (control.Service, error) {
					m, err := bundle.Start(config, log)
					if err != nil {
						return nil, err
					}
					return web.Attach(m, config.HTTPAddr(), log, web.Member(m.Node, m.Agent, m.Group)...)
				},
			})
		},
	}
	bundle.DefineFlags(cmd)
	return cmd
}
