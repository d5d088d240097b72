package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/cluster"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/daemon"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/web"
	"github.com/picket-ha/picket/server"
)

func newServer() *cobra.Command {
	return takeDirectives(&cobra.Command{
		Use:   "server [redis.conf] [--directive value]...",
		Short: "Run a data node alone, in place of redis-server",
		Example: `  picket server /etc/redis/redis.conf
  picket server --port 7000 --replicaof 127.0.0.1 6379`,
	}, runServer)
}

func runServer(d directives) error {
	set := settings.DefaultNode()
	set.File = d.file
	if err := set.Apply(d.lines); err != nil {
		return err
	}
	return daemon.Run(daemon.Options{
		Settings: &set.Common, Role: logging.Master, Stdin: d.stdin,
		Start: func(log *slog.Logger) (control.Service, error) {
			if set.Cluster.Enabled {
				node, err := cluster.Wire(control.ClusterParts{Settings: set, Log: log})
				if err != nil {
					return nil, err
				}
				return web.Attach(node, set.HTTPAddr, log, web.Node(node), web.Cluster(node))
			}
			node, err := server.Wire(control.NodeParts{Settings: set, Log: log})
			if err != nil {
				return nil, err
			}
			return web.Attach(node, set.HTTPAddr, log, web.Node(node))
		},
	})
}
