package localgroup

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/picket-ha/picket/internal/admin"
	"github.com/picket-ha/picket/internal/slot"
)

// Cluster is "picket server" processes in cluster mode: a master and a replica
// for each shard, in that order.
type Cluster struct{ processes }

// StartCluster starts the nodes, which do not know each other yet.
func StartCluster(shards int, nodeTimeout time.Duration) (*Cluster, error) {
	dir, err := os.MkdirTemp("", "picket-")
	if err != nil {
		return nil, err
	}
	c := &Cluster{processes{Dir: dir}}
	for i := range 2 * shards {
		if err := c.startNode(fmt.Sprintf("%d%c", 1+i/2, 'A'+i%2), nodeTimeout); err != nil {
			return nil, errors.Join(err, c.Close())
		}
	}
	return c, nil
}

func (c *Cluster) startNode(label string, nodeTimeout time.Duration) error {
	var port, busPort, httpPort string
	if err := c.reservePorts(&port, &busPort, &httpPort); err != nil {
		return err
	}
	dir, httpAddr := filepath.Join(c.Dir, label), net.JoinHostPort(host, httpPort)
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	m := &Member{Label: label, Addr: net.JoinHostPort(host, port), Page: "http://" + httpAddr + "/", busPort: busPort, logPath: dir + ".log"}
	m.args = []string{
		"server", "--bind", host, "--port", port, "--http-addr", httpAddr, "--dir", dir, "--repl-diskless-sync-delay", "0",
		"--cluster-enabled", "yes", "--cluster-port", busPort, "--cluster-node-timeout", strconv.FormatInt(nodeTimeout.Milliseconds(), 10),
	}
	c.Members = append(c.Members, m)
	return m.Start()
}

// Form introduces the nodes, shares the slots out, and waits until each master
// has a replica that is in sync.
func (c *Cluster) Form(ctx context.Context) error {
	shards := len(c.Members) / 2
	for i := range shards {
		master, replica := c.Members[2*i], c.Members[2*i+1]
		if _, err := c.insist(ctx, master, "ADDSLOTSRANGE", i*slot.Count/shards, (i+1)*slot.Count/shards-1); err != nil {
			return err
		}
		id, err := c.insist(ctx, master, "MYID")
		if err != nil {
			return err
		}
		for _, pair := range [][2]*Member{{replica, master}, {master, c.Members[1]}} {
			_, port, _ := net.SplitHostPort(pair[1].Addr)
			if _, err := c.insist(ctx, pair[0], "MEET", host, port, pair[1].busPort); err != nil {
				return err
			}
		}
		if _, err := c.insist(ctx, replica, "REPLICATE", id); err != nil {
			return err
		}
	}
	return c.await(ctx, func() error { return c.Whole(ctx) })
}

// insist sends a CLUSTER command until the node is there to accept it.
func (c *Cluster) insist(ctx context.Context, m *Member, args ...any) (reply string, err error) {
	err = c.await(ctx, func() (err error) {
		node := m.node()
		defer node.Close()
		reply, err = node.Do(ctx, append([]any{"CLUSTER"}, args...)...)
		return err
	})
	return reply, err
}

// Whole says why not every node sees every shard served and ready for a failover.
func (c *Cluster) Whole(ctx context.Context) error {
	for _, m := range c.Members {
		s, err := m.Survey(ctx)
		if err != nil {
			return err
		}
		if s.Down {
			return fmt.Errorf("node %s says: %s", m.Label, s.Reason)
		}
		for _, shard := range s.Shards {
			if shard.Heirs == 0 || len(s.Shards) != len(c.Members)/2 {
				return errors.New("not every master has a replica in sync")
			}
		}
	}
	return nil
}

// node connects to the member's data port. The caller must Close it.
func (m *Member) node() *admin.Client { return admin.New(admin.Target{Addr: m.Addr}) }

// Survey asks a node of a cluster how it sees that.
func (m *Member) Survey(ctx context.Context) (*admin.ClusterSurvey, error) {
	node := m.node()
	defer node.Close()
	return node.Cluster(ctx)
}
