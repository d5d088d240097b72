package sentinel_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9/logging"

	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/internal/testkit/leakcheck"
	"github.com/picket-ha/picket/sentinel"
)

func TestMain(m *testing.M) {
	logging.Disable() // go-redis prints every failed dial
	leakcheck.Main(m)
}

type (
	server  = testkit.Server
	starter func(testing.TB, ...string) *server
)

// redisNodes starts a master and its replicas, and waits until they are in sync.
func redisNodes(t *testing.T, count int, conf ...string) []*server {
	t.Helper()
	nodes := []*server{testkit.Redis(t, conf...)}
	for range count - 1 {
		nodes = append(nodes, testkit.Redis(t, append(conf, replicaOf(nodes[0]))...))
	}
	for _, replica := range nodes[1:] {
		awaitFollowing(t, replica, nodes[0])
	}
	return nodes
}

func replicaOf(master *server) string { return fmt.Sprint("replicaof 127.0.0.1 ", master.Port) }

func awaitFollowing(t *testing.T, replica, master *server) {
	t.Helper()
	testkit.Await(t, replica.Addr, "ROLE", fmt.Sprintf("[slave 127.0.0.1 :%d connected ...", master.Port))
}

// monitor is the lines that watch a master as "m". Its down-after is so long
// that a starved machine causes no failover; crash shortens it.
func monitor(master *server, quorum int) string {
	return fmt.Sprintf("sentinel monitor m 127.0.0.1 %d %d\nsentinel down-after-milliseconds m 3600000", master.Port, quorum)
}

// hasten shortens the periods that a test would otherwise wait out, and lengthens
// those that a starved machine would exceed. It returns once the agent is out of
// TILT, which it will not enter again.
func hasten(t *testing.T, c *testkit.Client) {
	t.Helper()
	testkit.Until(t, "the agent is out of TILT", func() bool {
		c.Want("SENTINEL DEBUG info-period 100 publish-period 100 ask-period 100 tilt-period 1 "+
			"tilt-trigger 3600000 min-link-reconnect-period 3600000 slave-reconf-timeout 3600000", "+OK")
		return testkit.InfoField(c.Call("INFO", "sentinel"), "sentinel_tilt") == "0"
	})
}

// watch starts one agent with each starter, and waits until all know each other
// and the replicas.
func watch(t *testing.T, nodes []*server, conf string, starters ...starter) (agents []*server) {
	t.Helper()
	for _, start := range starters {
		agent := start(t, conf)
		hasten(t, agent.Client())
		agents = append(agents, agent)
	}
	for _, agent := range agents {
		awaitSite(t, agent.Client(), len(nodes)-1, len(agents)-1)
	}
	return agents
}

func watchAlone(t *testing.T, nodes []*server, conf ...string) *server {
	t.Helper()
	return watch(t, nodes, strings.Join(append(conf, monitor(nodes[0], 1)), "\n"), testkit.PicketSentinel)[0]
}

// awaitSite waits until an agent has heard from so many replicas and peers.
func awaitSite(t *testing.T, c *testkit.Client, replicas, peers int) {
	t.Helper()
	c.Await("SENTINEL REPLICAS m", "["+strings.Repeat("...flags slave ...master-link-status ok ", replicas)+"...]")
	c.Await("SENTINEL SENTINELS m", "["+strings.Repeat("...flags sentinel ", peers)+"...]")
}

// crash kills a master, and has the agents notice soon.
func crash(master *server, agents ...*server) {
	master.Kill()
	for _, agent := range agents {
		agent.Client().Want("SENTINEL SET m down-after-milliseconds 500", "+OK")
	}
}

// force has the first agent promote a replica, which on a starved machine may not
// answer in time for one attempt. The others would undo the promotion if the news
// took four of their publish periods.
func force(leader *server, others ...*server) {
	for _, other := range others {
		other.Client().Want("SENTINEL DEBUG publish-period 3600000", "+OK")
	}
	leader.Client().Await("SENTINEL FAILOVER m FORCE", "+OK")
}

func address(s *server) string { return fmt.Sprintf("[127.0.0.1 %d]", s.Port) }

const whichMaster = "SENTINEL GET-MASTER-ADDR-BY-NAME m"

func awaitMaster(t *testing.T, master *server, agents ...*server) {
	t.Helper()
	for _, agent := range agents {
		testkit.Await(t, agent.Addr, whichMaster, address(master))
	}
	testkit.Await(t, master.Addr, "ROLE", "[master ...")
}

// subscribe returns a client that gets the events whose names match.
func subscribe(agent *server, pattern string) *testkit.Client {
	c := agent.Client()
	c.Want("PSUBSCRIBE "+pattern, "[psubscribe ...")
	return c
}

// confFile writes a sentinel.conf with a port and a directory of its own.
func confFile(t *testing.T, lines ...string) (path string, port int) {
	t.Helper()
	dir, port := t.TempDir(), testkit.Port(t)
	head := []string{"bind 127.0.0.1", fmt.Sprint("port ", port), "dir " + strconv.Quote(dir)}
	return testkit.WriteFile(t, dir, "sentinel.conf", strings.Join(slices.Concat(head, lines), "\n")+"\n"), port
}

func serveFile(t *testing.T, port int, args ...string) *server {
	t.Helper()
	return testkit.Serve(t, port, testkit.Command{Args: append([]string{testkit.Picket(t), "sentinel"}, args...)})
}

// embed runs an agent inside the test's own process.
func embed(t *testing.T, o sentinel.Options, lines ...string) *testkit.Client {
	t.Helper()
	path, port := confFile(t, lines...)
	o.File = path
	agent, err := sentinel.Start(o)
	check(t, err)
	t.Cleanup(func() { check(t, agent.Close()) })
	c := testkit.Dial(t, testkit.Addr(port))
	hasten(t, c)
	c.Want("SENTINEL DEBUG ping-period 100", "+OK")
	return c
}

func wantText(t *testing.T, what, text, want string) {
	t.Helper()
	if !testkit.Matches(text, want) {
		t.Errorf("%s:\n%s\nwant: %s", what, text, want)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
