package main

import (
	"errors"
	"log/slog"

	"github.com/picket-ha/picket/cluster"
	"github.com/picket-ha/picket/internal/daemon"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/web"
	"github.com/picket-ha/picket/server"
)

func startClusterNode(set *settings.Node, log *slog.Logger) (daemon.Service, error) {
	member, err := cluster.Open(cluster.Options{Settings: set, Log: log})
	if err != nil {
		return nil, err
	}
	node, err := server.Start(server.Options{Settings: set, Log: log, Cluster: member.Control()})
	if err != nil {
		return nil, errors.Join(err, member.Close())
	}
	return web.Attach(clusterService{nodeService{node}, member}, set.HTTPAddr, log, web.Node(node), web.Cluster(member))
}

type clusterService struct {
	nodeService
	member *cluster.Cluster
}

func (c clusterService) Close() error { return errors.Join(c.nodeService.Close(), c.member.Close()) }
