package test

import (
	"net/http"
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

const unavailable = http.StatusServiceUnavailable

func TestProbesFollowAGroup(t *testing.T) {
	t.Parallel()
	master, replicas := startFleet(t).whole(t)
	master.await(t, "/master", http.StatusOK)
	master.await(t, "/replica", unavailable, "role is master")
	replicas[0].await(t, "/master", unavailable, "role is replica")
	replicas[0].await(t, "/replica", http.StatusOK)

	// A frozen peer closes no connection, as in a partition.
	master.Freeze()
	replicas[1].Freeze()
	replicas[0].await(t, "/replica", unavailable)
	replicas[0].await(t, "/readyz", unavailable, "need 2 members")
	replicas[0].Kill()
	master.Resume()
	master.await(t, "/healthz", http.StatusOK)
	must(t, master.expect("/master", unavailable))
}

func TestNodeAloneServesHTTP(t *testing.T) {
	t.Parallel()
	node, port := &served{http: testkit.Addr(testkit.Port(t))}, testkit.Port(t)
	node.Server = testkit.Serve(t, port, testkit.Command{Args: onPort(port, picket(t, "server", "--http", node.http, "--repl-diskless-sync-delay", "0")...)})
	node.await(t, "/master", http.StatusOK)
	replica := testkit.PicketServer(t, "replicaof 127.0.0.1 "+strconv.Itoa(port))
	lag := `picket_replica_lag_bytes{group="",replica="` + replica.Addr + `"} `
	node.await(t, "/metrics", http.StatusOK, lag+"0\n", `picket_syncs_total{group="",kind="full"} 1`)

	replica.Freeze()
	c := node.Client()
	c.Want("SET k v", "+OK")
	testkit.Until(t, "the lag shows in bytes and in time", func() bool {
		return node.expect("/metrics", http.StatusOK, `picket_keys{group=""} 1`, lag) == nil &&
			node.expect("/metrics", http.StatusOK, `replica="`+replica.Addr+`"} 0`+"\n") != nil
	})
	checkMetrics(t, node)

	c.Want("REPLICAOF 127.0.0.1 "+strconv.Itoa(testkit.Port(t)), "+OK")
	must(t, node.expect("/master", unavailable))
	must(t, node.expect("/readyz", unavailable, "waiting"))

	response, err := http.Post("http://"+node.http+"/metrics", "text/plain", nil)
	must(t, err)
	if must(t, response.Body.Close()); response.StatusCode != http.StatusMethodNotAllowed {
		t.Errorf("POST is answered with %s", response.Status)
	}
	wantOutput(t, onPort(testkit.Port(t), picket(t, "server", "--dir", t.TempDir(), "--http", node.http)...), 1, "http-addr", "address already in use")
}

func TestScrapeDoesNotWaitForAScript(t *testing.T) {
	t.Parallel()
	node := &served{http: testkit.Addr(testkit.Port(t))}
	node.Server = testkit.PicketServer(t, "http-addr "+node.http, "busy-reply-threshold 100")
	c := node.Client()
	c.Want("SET k v", "+OK")
	node.await(t, "/metrics", http.StatusOK, `picket_keys{group=""} 1`)

	c.Send(`EVAL "while true do end" 0`)
	node.await(t, "/metrics", http.StatusOK, `picket_keys{group=""} 1`, `picket_node_role{group="",role="busy"} 1`)
	must(t, node.expect("/master", unavailable, "busy"))
	must(t, node.expect("/healthz", http.StatusOK))

	testkit.Await(t, node.Addr, "SCRIPT KILL", "+OK")
	node.await(t, "/metrics", http.StatusOK, `picket_commands_failed_total{command="eval",group=""} 1`, `role="master"} 1`)
}

func TestAgentExportsWhatItKnowsOfRedis(t *testing.T) {
	t.Parallel()
	master, replica, agents := startWatchers(t, 2)
	a, of := agents[0], func(s *testkit.Server) string { return `{group="mymaster",member="` + s.Addr + `"} ` }
	a.await(t, "/metrics", http.StatusOK, `picket_group_failover_ready{group="mymaster"} 1`,
		"picket_member_lag_bytes"+of(replica), "picket_member_master"+of(master)+"1", "picket_member_memory_used_bytes"+of(master),
		`picket_member_syncs_total{group="mymaster",kind="full",member="`+master.Addr+`"} 1`)
	must(t, a.expect("/readyz", http.StatusOK))
	must(t, a.expect("/master", unavailable, "no data node"))

	wantOutput(t, picket(t, "switchover", "--agent", a.agent), 0, replica.Addr+" is the master", "the replicas follow it")
	a.await(t, "/metrics", http.StatusOK, `picket_failovers_total{cause="operator",group="mymaster",outcome="completed"} 1`, "picket_member_master"+of(replica)+"1")
	checkMetrics(t, a)

	agents[1].Kill()
	a.await(t, "/readyz", unavailable, "1 agents are up, and a failover needs 2")
}
