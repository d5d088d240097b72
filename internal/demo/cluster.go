package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/picket-ha/picket/internal/localgroup"
)

// A failover needs a majority of masters, which two do not leave.
const minShards, maxShards = 3, 15

// ClusterPlayground is Playground for a cluster with one replica in each shard.
func ClusterPlayground(ctx context.Context, out io.Writer, shards int, nodeTimeout time.Duration) (err error) {
	if shards < minShards || shards > maxShards {
		return fmt.Errorf("--shards is %d, but must be from %d to %d", shards, minShards, maxShards)
	}
	if err := checkDownAfter(nodeTimeout); err != nil {
		return err
	}
	fmt.Fprintf(out, "Starting a cluster of %d shards on loopback (cluster-node-timeout %v).\n\n", shards, nodeTimeout)
	c, err := localgroup.StartCluster(shards, nodeTimeout)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, c.Close()) }()
	forming, cancel := bounded(ctx, nodeTimeout, "the cluster did not form")
	defer cancel()
	if err := c.Form(forming); err != nil {
		return err
	}
	printNodes(out, c)

	k := newKeeper(out, c.Members, nodeTimeout)
	for pause(ctx, watchInterval) == nil {
		if err := k.revive(); err != nil {
			return err
		}
		if !k.whole && c.Whole(ctx) == nil {
			k.whole = true
			k.say("the cluster is whole again; its masters are %s", masters(ctx, c))
		}
	}
	return nil
}

func printNodes(out io.Writer, c *localgroup.Cluster) {
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "  NODE\tROLE\tDATA\tSTATUS PAGE\tPID")
	for i, m := range c.Members {
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\t%d\n", m.Label, []string{"master", "replica"}[i%2], m.Addr, m.Page, m.PID())
	}
	_ = table.Flush() // Terminal output.
	first := c.Members[0]
	_, port, _ := net.SplitHostPort(first.Addr)
	fmt.Fprintf(out, "\nLogs: %s\n\nTry \"redis-cli -c -p %s\", \"picket status --agent %s\", or \"kill -9 %d\" to see a failover.\n", c.Dir, port, first.Addr, first.PID())
	fmt.Fprint(out, "Ready. Ctrl-C stops the cluster and deletes its data.\n\n")
}

func masters(ctx context.Context, c *localgroup.Cluster) string {
	s, err := c.Members[0].Survey(ctx)
	if err != nil {
		return "not known"
	}
	var labels []string
	for _, shard := range s.Shards {
		if m := c.At(shard.Nodes[0].Addr); m != nil {
			labels = append(labels, m.Label)
		}
	}
	return strings.Join(labels, ", ")
}
