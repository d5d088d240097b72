package test

import (
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestDevRunsAClusterThatOperatorsCanWatch(t *testing.T) {
	t.Parallel()
	dev := testkit.Start(t, testkit.Command{Args: picket(t, "dev", "--shards", "3"), Env: []string{"TMPDIR=" + t.TempDir()}})
	dev.WaitLog("Ready.")
	rows := regexp.MustCompile(`(?:master|replica) +(\S+) +http://(\S+)/ +(\d+)\n`).FindAllStringSubmatch(dev.Log(), -1)
	if len(rows) != 6 {
		t.Fatalf("%d nodes were listed", len(rows))
	}
	var nodes fleet
	for _, row := range rows {
		nodes = append(nodes, &served{http: row[2]})
	}
	witness := nodes[2]
	witness.await(t, "/readyz", http.StatusOK, "ok")
	witness.await(t, "/status.json", http.StatusOK, `"ranges":[{"first":0,"last":5460}]`)
	witness.await(t, "/cluster.js", http.StatusOK, "clusterSections")
	testkit.Until(t, "picket status finds every shard well", func() bool {
		output, code := testkit.Run(t, picket(t, "status", "--agent", rows[2][1], "--name", "unused")...)
		return code == 0 && testkit.Matches(output, "Cluster:...ok...16384 of 16384...master...5461 (0-5460)...replica...")
	})

	prometheus := startPrometheus(t, nodes[:3])
	pid, _ := strconv.Atoi(rows[0][3])
	must(t, syscall.Kill(pid, syscall.SIGKILL))
	dev.WaitLog("whole again")
	variables := strings.NewReplacer("$job", "picket", "$__rate_interval", "5m")
	for _, query := range dashboardQueries(t, "cluster") {
		testkit.Eventually(t, func() error { return hasData(prometheus, variables.Replace(query)) })
	}
	checkMetrics(t, witness)

	if dev.Signal(syscall.SIGINT); dev.Wait() != 0 {
		t.Errorf("exit code %d", dev.Wait())
	}
	for _, row := range rows {
		if testkit.Listening(row[1]) {
			t.Errorf("%s is still running", row[1])
		}
	}
}

func TestClusterModeRefusesWhatWouldChooseAMasterToo(t *testing.T) {
	t.Parallel()
	port, other := strconv.Itoa(testkit.Port(t)), strconv.Itoa(testkit.Port(t))
	wantOutput(t, picket(t, "server", "--bind", "127.0.0.1", "--port", port, "--dir", t.TempDir(), "--cluster-enabled", "yes",
		"--cluster-port", other, "--replicaof", "127.0.0.1", port), 1, "not allowed in cluster mode")
	wantOutput(t, picket(t, "run", "--bind", "127.0.0.1", "--port", port, "--sentinel-port", other, "--dir", t.TempDir(),
		"--redis", "cluster-enabled yes"), 1, "cannot also be a node of a cluster")
}
