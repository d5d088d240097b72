package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/slot"
)

// shownRanges keeps a shard to one line.
const shownRanges = 4

// ClusterSurvey is a cluster as the target, one of its nodes, sees it.
type ClusterSurvey struct {
	overview.Cluster
	Health Health `json:"health"`
}

// Cluster asks a target that is a node of a cluster, and no agent.
func (c *Client) Cluster(ctx context.Context) (*ClusterSurvey, error) {
	ctx, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	reply, err := c.Do(ctx, "CLUSTER", "OVERVIEW")
	if err != nil {
		return nil, err
	}
	s := &ClusterSurvey{Health: Healthy}
	switch err := json.Unmarshal([]byte(reply), &s.Cluster); {
	case err != nil:
		return nil, fmt.Errorf("node at %s: %w", c.target.Addr, err)
	case s.Down:
		s.Health = NoMaster
	case s.Reason != "":
		s.Health = Degraded
	}
	return s, nil
}

// Do sends any command that is answered with text.
func (c *Client) Do(ctx context.Context, args ...any) (string, error) {
	reply := redis.NewStringCmd(ctx, args...)
	if err := c.agent.Process(ctx, reply); err != nil {
		return "", fmt.Errorf("node at %s: %w", c.target.Addr, err)
	}
	return reply.Val(), nil
}

// IsDataNode reports whether an error shows the target to be a data node.
func IsDataNode(err error) bool {
	return err != nil && strings.Contains(err.Error(), "ERR unknown command 'SENTINEL'")
}

// Print writes the survey for a person.
func (s *ClusterSurvey) Print(out io.Writer) {
	t := table{tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)}
	t.row("Cluster:", fmt.Sprintf("%s (epoch %d, cluster-node-timeout %v)", s.Health, s.Epoch, s.NodeTimeout))
	t.row("Slots:", fmt.Sprintf("%d of %d served", s.Slots.Served, slot.Count))
	t.row("Failover:", cmp.Or(s.Reason, "ready in every shard"))
	if s.Migrating+s.Importing > 0 {
		t.row("Moving:", fmt.Sprintf("%d slots out of this node, and %d into it", s.Migrating, s.Importing))
	}
	t.heading("SHARD", "NODE", "ROLE", "STATE", "OFFSET", "SLOTS")
	for _, shard := range s.Shards {
		for i, n := range shard.Nodes {
			name, role, slots := "", "replica", ""
			if i == 0 {
				name, role, slots = fmt.Sprintf("%.8s", shard.ID), "master", spellSlots(&shard)
			}
			t.row(name, n.Addr, role, string(n.State), strconv.FormatInt(n.Offset, 10), slots)
		}
	}
	_ = t.Flush() // Terminal output.
}

func spellSlots(shard *overview.Shard) string {
	if shard.Slots == 0 {
		return "none"
	}
	var words []string
	for _, r := range shard.Ranges[:min(len(shard.Ranges), shownRanges)] {
		words = append(words, r.String())
	}
	if len(shard.Ranges) > shownRanges {
		words = append(words, "...")
	}
	return fmt.Sprintf("%d (%s)", shard.Slots, strings.Join(words, " "))
}
