package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/internal/slot"
	"github.com/picket-ha/picket/internal/testkit"
)

// writer appends rising numbers to lists through go-redis's ClusterClient.
type writer struct {
	t      *testing.T
	client *redis.ClusterClient
	count  atomic.Int64
	stop   func() error
	// lists holds what was acknowledged. It belongs to the writer until stop returns.
	lists map[string][]string
}

// startWriter stops at the first error, unless it is to persist.
func startWriter(t *testing.T, seed *testkit.ClusterNode, keys []string, persist bool) *writer {
	// A timeout would have the client send a write again.
	options := &redis.ClusterOptions{Addrs: []string{seed.Addr}, MaxRedirects: 100, ReadTimeout: testkit.Patience}
	if persist {
		// A dead node redirects nobody, so the client must ask again by itself.
		options.MaxRedirects, options.ClusterStateReloadInterval = 1, 100*time.Millisecond
	}
	w := &writer{t: t, lists: map[string][]string{}, client: redis.NewClusterClient(options)}
	var stopping atomic.Bool
	ended := make(chan error, 1)
	go func() {
		defer close(ended)
		for i := 0; !stopping.Load(); i++ {
			key, value := keys[i%len(keys)], strconv.Itoa(i)
			switch err := w.client.RPush(context.Background(), key, value).Err(); {
			case err == nil:
				w.lists[key] = append(w.lists[key], value)
				w.count.Add(1)
			case !persist:
				ended <- err
				return
			}
		}
	}()
	w.stop = func() error {
		stopping.Store(true)
		return <-ended
	}
	t.Cleanup(func() { _ = errors.Join(w.stop(), w.client.Close()) })
	return w
}

func (w *writer) awaitMore(count int) {
	w.t.Helper()
	target := w.count.Load() + int64(count)
	testkit.Until(w.t, "the client has written more", func() bool { return w.count.Load() >= target })
}

// wantAllOnce requires that each list be exactly what was acknowledged.
func (w *writer) wantAllOnce() {
	w.t.Helper()
	if err := w.stop(); err != nil {
		w.t.Fatalf("a write failed: %v", err)
	}
	for key, want := range w.lists {
		if got, err := w.client.LRange(context.Background(), key, 0, -1).Result(); err != nil || !slices.Equal(got, want) {
			w.t.Errorf("%s holds %d values of the %d written: %v", key, len(got), len(want), err)
		}
	}
}

func manage(t *testing.T, words ...string) (output string, code int) {
	t.Helper()
	// Not every question of redis-cli heeds --cluster-yes.
	return testkit.Run(t, append([]string{"sh", "-c", `echo yes | "$0" --cluster "$@" --cluster-yes`, testkit.Need(t, "redis-cli")}, words...)...)
}

func TestRedisCLIManagesAClusterUnderAWriter(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, 4, "cluster-allow-replica-migration no")
	first, second, added := nodes[0], nodes[1], nodes[3]
	do := func(want string, words ...string) {
		t.Helper()
		if output, code := manage(t, words...); code != 0 || !strings.Contains(output, want) {
			t.Fatalf("redis-cli --cluster %s ended with %d:\n%s", words[0], code, output)
		}
	}
	settle := func(members ...*testkit.ClusterNode) {
		t.Helper()
		for _, n := range members {
			n.Client().Await("CLUSTER INFO", fmt.Sprintf(`...cluster_state:ok...cluster_known_nodes:%d\r...`, len(members)))
		}
		testkit.Eventually(t, func() error {
			if output, code := manage(t, "check", first.Addr); code != 0 {
				return errors.New(output)
			}
			return nil
		})
	}
	do("All 16384 slots covered", "create", first.Addr, second.Addr, nodes[2].Addr)
	settle(nodes[:3]...)

	// A resharding takes a master's lowest slots, so that is where the keys are.
	var keys []string
	asker := first.Client()
	for i := 0; len(keys) < 60; i++ {
		if key := strconv.Itoa(i); slot.Of([]byte(key)) < 40 {
			keys = append(keys, key)
		}
	}
	w := startWriter(t, first, keys, false)
	w.awaitMore(len(keys))

	do("New node added correctly", "add-node", added.Addr, first.Addr)
	settle(nodes...)
	do("Moving slot 39 ", "reshard", first.Addr, "--cluster-from", first.ID, "--cluster-to", added.ID, "--cluster-slots", "40")
	settle(nodes...)
	asker.Want("DBSIZE", ":0")
	do("Moving 40 slots", "rebalance", first.Addr, "--cluster-weight", added.ID+"=0")
	settle(nodes...)
	do("RESET SOFT", "del-node", first.Addr, added.ID)
	settle(nodes[:3]...)
	added.Client().Want("CLUSTER INFO", `...cluster_known_nodes:1\r...`)

	w.awaitMore(len(keys))
	w.wantAllOnce()

	asker.Play("SET b left\nCLUSTER SETSLOT 3300 MIGRATING " + second.ID)
	second.Client().Play("CLUSTER SETSLOT 3300 IMPORTING " + first.ID)
	do("Fixing open slot 3300", "fix", first.Addr)
	settle(nodes[:3]...)
	second.Client().Want("GET b", "left")
}

// promote repeats a CLUSTER FAILOVER whenever it has run out of time, as it may on
// a starved machine. To repeat it sooner would be to start it afresh.
func promote(t *testing.T, replica *testkit.ClusterNode, command string) {
	t.Helper()
	testkit.Until(t, "the replica is a master", func() bool {
		if log := replica.Log(); strings.Count(log, "Manual failover requested") == strings.Count(log, "Manual failover timed out") {
			_, _ = testkit.Ask(replica.Addr, command) // if it is refused, the next round tries again
		}
		role, err := testkit.Ask(replica.Addr, "INFO replication")
		return err == nil && testkit.InfoField(role, "role") == "master"
	})
}

func TestAClientWritesThroughAHandOverAndAKilledMaster(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, 4)
	testkit.Form(t, 3, nodes...)
	founder, heir := nodes[0], nodes[3]

	w := startWriter(t, nodes[1], []string{"b"}, false)
	w.awaitMore(100)
	promote(t, heir, "CLUSTER FAILOVER")
	founder.Client().AwaitInfo("master_link_status", "up")
	w.awaitMore(100)
	w.wantAllOnce()
	heir.Client().Play("SET {b}kept yes\nWAIT 1 0 => :1")

	w = startWriter(t, nodes[1], []string{"{b}later"}, true)
	w.awaitMore(100)
	heir.Client().Play("CONFIG REWRITE")
	heir.Kill()
	// The timeout is short only while a failure is awaited, or a stall would be one too.
	setTimeout := func(millis int) {
		for _, n := range nodes[:3] {
			n.Client().Play(fmt.Sprint("CONFIG SET cluster-replica-validity-factor 0 cluster-node-timeout ", millis))
		}
	}
	setTimeout(1000)
	founder.Client().AwaitInfo("role", "master")
	setTimeout(15000)
	for _, n := range nodes[:3] {
		n.Client().Await("CLUSTER INFO", "...cluster_state:ok...")
	}
	w.awaitMore(100)
	founder.Client().Await("GET {b}kept", "yes")

	heir.Restart()
	heir.Client().AwaitInfo("master_port", strconv.Itoa(founder.Port))
	heir.Client().Await("GET b", "-MOVED 3300 "+founder.Addr)

	// A master that is left alone stops serving, and goes on when the others return.
	heir.Kill()
	setTimeout(1000)
	nodes[1].Freeze()
	nodes[2].Freeze()
	founder.Client().Await("SET b 1", "-CLUSTERDOWN The cluster is down")
	nodes[1].Resume()
	nodes[2].Resume()
	founder.Client().Await("SET b 1", "+OK")
}

func TestThirtyNodesConverge(t *testing.T) {
	nodes := startNodes(t, 30, "cluster-node-timeout 60000")
	testkit.Form(t, 15, nodes...)
	testkit.Eventually(t, func() error {
		want := nodes[0].Client().Do("CLUSTER SLOTS")
		for _, n := range nodes {
			got, err := testkit.Ask(n.Addr, "CLUSTER SLOTS")
			if err != nil || testkit.Render(got) != want || strings.Count(want, "127.0.0.1") != len(nodes) {
				return errors.Join(err, fmt.Errorf("%s has %s, and the first node %s", n.Addr, testkit.Render(got), want))
			}
		}
		return nil
	})
}
