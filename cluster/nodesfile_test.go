package cluster_test

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/picket-ha/picket/cluster"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
)

func partsWith(t *testing.T, nodesConf string) control.ClusterParts {
	set := settings.DefaultNode()
	set.Dir, set.Bind, set.Port, set.Save = t.TempDir(), []string{"127.0.0.1"}, testkit.Port(t), nil
	set.Cluster.Enabled, set.Cluster.Port = true, testkit.Port(t)
	testkit.WriteFile(t, set.Dir, "nodes.conf", nodesConf)
	return control.ClusterParts{Settings: set, Log: slog.New(slog.DiscardHandler)}
}

// embed runs a node inside the test.
func embed(t *testing.T, parts control.ClusterParts) *testkit.Client {
	t.Helper()
	node, err := cluster.Wire(parts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = node.Close() })
	testkit.Receive(t, node.Ready())
	return testkit.Dial(t, testkit.Addr(parts.Settings.Port))
}

func fixture(t *testing.T) string {
	return testkit.ReadFile(t, filepath.Join("testdata", "v1", "nodes.conf"))
}

func TestAFileOfTheFirstFormatOpens(t *testing.T) {
	t.Parallel()
	// The node calls on its peers, so they get a port that is the test's own.
	parts := partsWith(t, strings.ReplaceAll(fixture(t), "17001", fmt.Sprint(testkit.Port(t))))
	c := embed(t, parts)
	c.Want("CLUSTER NODES", `"aaaa... myself,master - 0 0 7 connected 0-99 105 [105->-bbbb...] [200-<-bbbb...]\n`+
		`bbbb... 127.0.0.1:7001@...,second.example master... 8 disconnected 200-16383\ncccc... 127.0.0.1:7002@... slave...nofailover aaaa... 7 disconnected\n"`)
	c.Want("CLUSTER INFO", "...cluster_current_epoch:9...")
	if saved := testkit.ReadFile(t, parts.Settings.Path("nodes.conf")); !strings.Contains(saved, `"vote_epoch": 8`) {
		t.Errorf("the last vote is gone from:\n%s", saved)
	}
	if _, err := cluster.Wire(parts); !errors.Is(err, durable.ErrInUse) {
		t.Errorf("a second node on the same file got: %v", err)
	}
}

func TestAFileThatCannotBeTrustedStopsTheStart(t *testing.T) {
	t.Parallel()
	good := fixture(t)
	for content, want := range map[string]string{
		good[:len(good)/2]: "unexpected end",
		strings.Replace(good, `"format": 1`, `"format": 2`, 1):                          "format 2",
		strings.Replace(good, `"owned": "200-`, `"owned": "99-`, 1):                     "owns a slot",
		strings.Replace(good, `"self": "a`, `"self": "d`, 1):                            "not listed",
		"a :0@0 myself,master - 0 0 0 connected\nvars currentEpoch 0 lastVoteEpoch 0\n": "Redis's",
	} {
		parts := partsWith(t, content)
		if _, err := cluster.Wire(parts); !testkit.Matches(fmt.Sprint(err), "..."+want+"...; delete it ... never restore ...") {
			t.Errorf("got %v, want %q", err, want)
		}
		if testkit.ReadFile(t, parts.Settings.Path("nodes.conf")) != content {
			t.Errorf("the file that gave %q was changed", want)
		}
	}
}

func TestAVoteThatCannotBeSavedIsNotSent(t *testing.T) {
	t.Parallel()
	var broken atomic.Bool
	var failures atomic.Int64
	parts := partsWith(t, "")
	parts.Disk.Fault = func(step durable.Step, _ string) error {
		if step != durable.StepSync || !broken.Load() {
			return nil
		}
		failures.Add(1)
		return errors.New("the disk is full")
	}
	// Of two masters, a replica needs the votes of both.
	voter, nodes := embed(t, parts), startNodes(t, 2)
	master, replica := nodes[0].Client(), nodes[1].Client()
	master.Await("CLUSTER ADDSLOTSRANGE 1 16383", "+OK")
	voter.Play("CLUSTER ADDSLOTS 0\n" + nodes[0].Meet() + "\n" + nodes[1].Meet())
	replica.Await("CLUSTER REPLICATE "+nodes[0].ID, "+OK")
	replica.Await("CLUSTER INFO", "...cluster_state:ok...")
	voter.Await("CLUSTER REPLICAS "+nodes[0].ID, "..."+nodes[1].ID+"...")

	broken.Store(true)
	replica.Want("CLUSTER FAILOVER FORCE", "+OK")
	nodes[1].WaitLog("Asking for votes")
	seen := failures.Load()
	testkit.Until(t, "the voter has tried again and again", func() bool { return failures.Load() > seen+3 })
	replica.Want("ROLE", "[slave ...]")
	voter.Want("CLUSTER SETSLOT 0 MIGRATING "+nodes[0].ID, "-ERR save the cluster's state: ...the disk is full")

	broken.Store(false)
	promote(t, nodes[1], "CLUSTER FAILOVER FORCE")
}
