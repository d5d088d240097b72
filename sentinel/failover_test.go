package sentinel_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/sentinel"
)

func TestCrashAndReturnOfAMaster(t *testing.T) {
	t.Parallel()
	nodes := redisNodes(t, 3)
	nodes[2].Client().Want("CONFIG SET replica-priority 0", "+OK")
	agents := watch(t, nodes, monitor(nodes[0], 2), testkit.PicketSentinel, testkit.PicketSentinel, testkit.PicketSentinel)
	events := subscribe(agents[0], "+switch-master")
	crash(nodes[0], agents...)
	events.WantNext(fmt.Sprintf(`[pmessage ... "m 127.0.0.1 %d 127.0.0.1 %d"]`, nodes[0].Port, nodes[1].Port))
	awaitMaster(t, nodes[1], agents...)
	awaitFollowing(t, nodes[2], nodes[1])

	// The agents know of the failover from their files alone.
	for _, agent := range agents {
		agent.Client().Want("SENTINEL SET m down-after-milliseconds 3600000", "+OK")
	}
	for _, agent := range agents {
		agent.Kill()
	}
	for _, agent := range agents {
		agent.Restart()
		agent.Client().Want(whichMaster, address(nodes[1]))
		hasten(t, agent.Client())
	}
	nodes[0].Restart()
	awaitFollowing(t, nodes[0], nodes[1])
}

func TestVoteSurvivesACrash(t *testing.T) {
	t.Parallel()
	master := testkit.Redis(t)
	agent := testkit.PicketSentinel(t, monitor(master, 2))
	first, second := strings.Repeat("a", 40), strings.Repeat("b", 40)
	ask := func(epoch int, candidate string) string {
		return fmt.Sprintf("SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 %d %d %s", master.Port, epoch, candidate)
	}
	agent.Client().Want(ask(7, first), "[:0 "+first+" :7]")
	agent.Client().Want(ask(7, second), "[:0 "+first+" :7]")
	agent.Restart()
	// Redis Sentinel's file has the epoch of a vote, but not whom it was for.
	agent.Client().Want(ask(7, second), "[:0 * :7]")
	agent.Client().Want(ask(8, second), "[:0 "+second+" :8]")
}

func TestEachStepOfThePromotionOrderDecides(t *testing.T) {
	t.Parallel()
	for winner, step := range []string{"run ID", "offset", "priority"} {
		t.Run(step, func(t *testing.T) {
			t.Parallel()
			nodes := redisNodes(t, 4, "repl-ping-replica-period 3600")
			replicas := slices.SortedFunc(slices.Values(nodes[1:]), func(a, b *server) int {
				return strings.Compare(a.Client().Info("run_id"), b.Client().Info("run_id"))
			})
			master := nodes[0].Client()
			write := func(reached ...*server) {
				master.Want("INCR n", ":...")
				for _, replica := range reached {
					testkit.Await(t, replica.Addr, "GET n", master.Do("GET n"))
				}
			}
			write(replicas...)
			if winner > 0 {
				for _, i := range []int{0, 2} {
					replicas[i].Client().Play("CONFIG SET masterauth wrong \n CLIENT KILL TYPE master")
				}
				master.Want("CONFIG SET requirepass right", "+OK")
				write(replicas[1])
			}
			if winner > 1 {
				replicas[2].Client().Want("CONFIG SET replica-priority 99", "+OK")
			}
			nodes[0].Kill()

			// An agent that starts only now adds nothing to the offsets.
			conf := []string{monitor(nodes[0], 1)}
			for _, replica := range replicas {
				conf = append(conf, fmt.Sprint("sentinel known-replica m 127.0.0.1 ", replica.Port))
			}
			c := embed(t, sentinel.Options{}, conf...)
			testkit.Until(t, "all three are eligible", func() bool {
				var g overview.Group
				check(t, json.Unmarshal(c.Call("SENTINEL", "OVERVIEW", "m").Text, &g))
				return g.Eligible() == 3
			})
			// A replica is passed over if its last INFO is three periods old.
			c.Want("SENTINEL DEBUG info-period 3600000", "+OK")
			c.Want("SENTINEL FAILOVER m", "+OK")
			c.Await(whichMaster, address(replicas[winner]))
		})
	}
}

func TestNoFailoverWithoutQuorum(t *testing.T) {
	t.Parallel()
	nodes := redisNodes(t, 2)
	agents := watch(t, nodes, monitor(nodes[0], 2), testkit.PicketSentinel, testkit.PicketSentinel)
	agents[1].Kill()
	crash(nodes[0], agents[0])
	c := agents[0].Client()
	c.Await("SENTINEL CKQUORUM m", "-NOQUORUM 1 usable ...")
	c.Await("SENTINEL MASTER m", "...flags s_down,master,disconnected ...")

	// A quorum of one still needs the votes of a majority.
	c.Want("SENTINEL SET m quorum 1", "+OK")
	agents[0].WaitLog("1 of 2 votes needed; only 1 of 2 agents can be reached")
	c.Want(whichMaster, address(nodes[0]))
	nodes[1].Client().Want("ROLE", "[slave ...")

	agents[1].Restart()
	awaitMaster(t, nodes[1], agents...)
}

func TestVotesWithRedisSentinel(t *testing.T) {
	t.Parallel()
	for name, kinds := range map[string][]starter{
		"Picket leads": {testkit.PicketSentinel, testkit.RedisSentinel, testkit.RedisSentinel},
		"Redis leads":  {testkit.RedisSentinel, testkit.PicketSentinel, testkit.PicketSentinel},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := redisNodes(t, 2)
			// Only the first can reach its quorum, and for that it needs the other kind.
			agents := watch(t, nodes, monitor(nodes[0], 9)+"\nsentinel failover-timeout m 5000", kinds...)
			agents[0].Client().Want("SENTINEL SET m quorum 3", "+OK")
			crash(nodes[0], agents...)
			awaitMaster(t, nodes[1], agents...)
			agents[0].WaitLog("+elected-leader")
			for _, voter := range agents[1:] {
				voter.WaitLog("+vote-for-leader " + string(agents[0].Client().Call("SENTINEL", "MYID").Text))
			}
		})
	}
}

func TestHandOverLosesNoWrite(t *testing.T) {
	t.Parallel()
	nodes := redisNodes(t, 2)
	agent := watchAlone(t, nodes)
	for round, command := range []string{"SENTINEL FAILOVER m", "SENTINEL FAILOVER m COORDINATED", "SENTINEL FAILOVER m"} {
		from, to := nodes[round%2], nodes[1-round%2]
		key := fmt.Sprint("round", round)
		var acknowledged atomic.Int64
		var writers sync.WaitGroup
		client := redis.NewClient(&redis.Options{Addr: from.Addr, MaxRetries: -1, ReadTimeout: testkit.Patience})
		t.Cleanup(func() { _ = client.Close() })
		for range 4 {
			writers.Go(func() {
				for client.Incr(t.Context(), key).Err() == nil {
					acknowledged.Add(1)
				}
			})
		}
		testkit.Until(t, "writes flow", func() bool { return acknowledged.Load() > 100 })
		// A starved replica may need another try. Naming it makes one too many harmless.
		c := agent.Client()
		testkit.Until(t, "the master has changed", func() bool {
			if c.Do(whichMaster) == address(to) {
				return true
			}
			c.Do(fmt.Sprint(command, " TO 127.0.0.1 ", to.Port))
			return false
		})
		awaitMaster(t, to, agent)
		writers.Wait()
		if kept, _ := strconv.ParseInt(to.Client().Do("GET "+key), 10, 64); kept < acknowledged.Load() {
			t.Errorf("%s: %d writes were acknowledged, and %d kept", command, acknowledged.Load(), kept)
		}
		awaitFollowing(t, from, to)
	}
}

func TestMissingPermissionIsReportedAndFailoverGoesThePlainWay(t *testing.T) {
	t.Parallel()
	nodes := redisNodes(t, 2, "user default on nopass ~* &* +@all -client|pause")
	agent := watchAlone(t, nodes)
	agent.WaitLog(fmt.Sprintf("+denied master m 127.0.0.1 %d #this agent may not run CLIENT PAUSE", nodes[0].Port))
	agent.WaitLog("+denied slave " + nodes[1].Addr)
	c := agent.Client()
	c.Await("SENTINEL FAILOVER m COORDINATED", "-ERR ...the master refused CLIENT PAUSE: NOPERM ...")
	c.Await("SENTINEL FAILOVER m", "+OK")
	awaitMaster(t, nodes[1], agent)
	awaitFollowing(t, nodes[0], nodes[1])
	agent.WaitLog("without a hand-over")

	nodes[1].Client().Await("ACL SETUSER default +@all", "+OK")
	agent.WaitLog(fmt.Sprint("-denied master m 127.0.0.1 ", nodes[1].Port))
}

func TestRenamedCommands(t *testing.T) {
	t.Parallel()
	nodes := redisNodes(t, 2, "rename-command SLAVEOF FOLLOW", "rename-command CONFIG SETTINGS")
	agent := watchAlone(t, nodes, "sentinel rename-command m slaveof FOLLOW", "sentinel rename-command m CONFIG SETTINGS")
	force(agent)
	awaitFollowing(t, nodes[0], nodes[1])
	testkit.Until(t, "the old master has saved its role", func() bool {
		return strings.Contains(testkit.ReadFile(t, nodes[0].Conf), replicaOf(nodes[1]))
	})
}

func TestReplicaWithoutItsDataIsFlaggedAndNotPromoted(t *testing.T) {
	t.Parallel()
	master := testkit.Redis(t, "repl-diskless-sync-delay 3600", "rdbcompression no")
	master.Client().Want("DEBUG POPULATE 2000 key 1024", "+OK")
	replica := testkit.Redis(t, replicaOf(master), "key-load-delay 50000", "loading-process-events-interval-bytes 1024")
	c := watchAlone(t, []*server{master}).Client()
	refusal := "-NOGOODSLAVE ..." + replica.Addr + " passed over: "

	c.Await("SENTINEL REPLICAS m", "...flags s_down,slave ...")
	c.Want("SENTINEL FAILOVER m FORCE", refusal+"it has never finished a sync")

	master.Client().Want("CONFIG SET repl-diskless-sync-delay 0", "+OK")
	c.Await("SENTINEL INFO-CACHE m", `...\nloading:1...`)
	c.Want("SENTINEL REPLICAS m", "...flags s_down,slave ...")

	replica.Client().Want("CONFIG SET key-load-delay 0", "+OK")
	awaitSite(t, c, 1, 0)
}

func TestResetJustAsTheMasterDies(t *testing.T) {
	t.Parallel()
	nodes := redisNodes(t, 3)
	agent := watchAlone(t, nodes)
	nodes[2].Kill()
	nodes[0].Kill()
	c := agent.Client()
	// An answer still on its way from either would keep the dead replica listed.
	c.Await("SENTINEL MASTER m", "...flags master,disconnected ...")
	c.Await("SENTINEL REPLICAS m", "...flags slave,disconnected ...")
	c.Want("SENTINEL RESET m*", ":1")
	c.Await("SENTINEL MASTER m", "...num-slaves 1 ...")
	crash(nodes[0], agent)
	awaitMaster(t, nodes[1], agent)
}

func TestSimulatedCrash(t *testing.T) {
	t.Parallel()
	nodes := redisNodes(t, 2)
	agent := watchAlone(t, nodes)
	agent.Client().Want("SENTINEL SIMULATE-FAILURE crash-after-election", "+OK")
	agent.Client().Send("SENTINEL FAILOVER m")
	if code := agent.Wait(); code == 0 {
		t.Error("the agent exits as if all were well")
	}
	nodes[1].Client().Want("ROLE", "[slave ...")
}

func TestAgentsMeetByGossipWhenNodesCarryNoHello(t *testing.T) {
	t.Parallel()
	master := testkit.Redis(t, "user default on nopass ~* resetchannels +@all")
	first := testkit.PicketSentinel(t, monitor(master, 2))
	c := embed(t, sentinel.Options{Join: []string{first.Addr}}, monitor(master, 2))
	awaitSite(t, c, 0, 1)
	awaitSite(t, first.Client(), 0, 1)
}
