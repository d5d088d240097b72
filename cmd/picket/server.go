package main

import (
	"log/slog"
	"syscall"

	"github.com/spf13/cobra"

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
		Start: func(log *slog.Logger) (daemon.Service, error) {
			if set.Cluster.Enabled {
				return startClusterNode(set, log)
			}
			node, err := server.Start(server.Options{Settings: set, Log: log})
			if err != nil {
				return nil, err
			}
			return web.Attach(nodeService{node}, set.HTTPAddr, log, web.Node(node))
		},
	})
}

type nodeService struct{ *server.Node }

func (n nodeService) Stop(sig syscall.Signal) error { return n.Shutdown(n.Settings().ShutdownOn(sig)) }
