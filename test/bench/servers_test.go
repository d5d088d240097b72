package bench

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
)

const masterName = "mymaster"

func (t trial) startServer(conf ...string) *testkit.Server {
	if t.side == picket {
		return testkit.PicketServer(t, conf...)
	}
	return testkit.Redis(t, conf...)
}

func (t trial) startAgent(conf ...string) *testkit.Server {
	if t.side == picket {
		return testkit.PicketSentinel(t, conf...)
	}
	return testkit.RedisSentinel(t, conf...)
}

func replicaOf(master *testkit.Server) string { return fmt.Sprint("replicaof 127.0.0.1 ", master.Port) }

func monitor(name string, master *testkit.Server) string {
	return fmt.Sprintf("sentinel monitor %s 127.0.0.1 %d 2", name, master.Port)
}

// site is a master with two replicas and three agents, at down-after 1 s.
type site struct {
	master *testkit.Server
	agents []string // the first two outlive the master
}

// startSite starts a group with that write-ack, or Redis and Sentinel.
func (t trial) startSite(writeAck string) site {
	if t.side == picket {
		return t.startGroup(writeAck)
	}
	s := site{master: t.startServer()}
	for range 2 {
		t.startServer(replicaOf(s.master)).Client().AwaitInfo("master_link_status", "up")
	}
	for range 3 {
		s.agents = append(s.agents, t.startAgent(monitor(masterName, s.master), "sentinel down-after-milliseconds "+masterName+" 1000").Addr)
	}
	awaitAcquaintance(t, s.agents, masterName, 2)
	return s
}

func (t trial) startGroup(writeAck string) (s site) {
	ports := []int{testkit.Port(t), testkit.Port(t), testkit.Port(t)}
	for _, port := range ports {
		s.agents = append(s.agents, testkit.Addr(port))
	}
	var members []*testkit.Server
	for _, sentinelPort := range ports {
		port := testkit.Port(t)
		members = append(members, testkit.Serve(t, port, testkit.Command{Args: []string{
			testkit.Picket(t), "run", "--bind", "127.0.0.1", "--port", strconv.Itoa(port), "--sentinel-port", strconv.Itoa(sentinelPort),
			"--join", strings.Join(s.agents, ","), "--write-ack", writeAck, "--redis", `save ""`,
		}}))
	}
	for _, agent := range s.agents {
		testkit.Await(t, agent, "SENTINEL CKQUORUM "+masterName, "+OK 3 ...")
	}
	for i, m := range members {
		if m.Client().Info("role") == "master" {
			s.master, s.agents[i], s.agents[2] = m, s.agents[2], s.agents[i]
		}
	}
	return s
}

func awaitAcquaintance(t trial, agents []string, name string, replicas int) {
	for _, agent := range agents {
		testkit.Await(t, agent, "SENTINEL MASTER "+name, fmt.Sprintf("[... num-slaves %d num-other-sentinels 2 ...]", replicas))
	}
}

var residentLine = regexp.MustCompile(`VmRSS:\s*(\d+) kB`)

// resident is a process's memory in MB.
func (t trial) resident(s *testkit.Server) float64 {
	kb, _ := strconv.ParseFloat(residentLine.FindStringSubmatch(testkit.ReadFile(t, fmt.Sprintf("/proc/%d/status", s.PID())))[1], 64)
	return kb * 1024 / 1e6
}

// cpuTime is how long a process's threads have run.
func (t trial) cpuTime(s *testkit.Server) (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", s.PID()))
	for _, path := range threads {
		ran, _ := strconv.ParseInt(strings.Fields(testkit.ReadFile(t, path))[0], 10, 64)
		total += time.Duration(ran)
	}
	return total
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
