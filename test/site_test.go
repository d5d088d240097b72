package test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

const masterName = "mymaster"

// software is what a host runs on its two configuration files.
type software int

const (
	picketRun        software = iota // one "picket run"
	redisAndSentinel                 // Redis's own two servers
)

// site is three hosts on loopback, of which the first starts as master.
type site struct {
	t     *testing.T
	hosts []*host
}

// host is a directory with a redis.conf and a sentinel.conf, and what runs on them.
type host struct {
	t                       *testing.T
	dir                     string
	port, sentinelPort      int
	addr, sentinelAddr      string
	redisConf, sentinelConf string

	software  software
	processes []*testkit.Process // empty while it is down
}

// startSite returns once the site could survive the loss of its master. The
// lines are added to each redis.conf.
func startSite(t *testing.T, sw software, redisConf ...string) *site {
	t.Helper()
	s := &site{t: t}
	for range 3 {
		h := &host{t: t, dir: t.TempDir(), port: testkit.Port(t), sentinelPort: testkit.Port(t)}
		h.addr, h.sentinelAddr = testkit.Addr(h.port), testkit.Addr(h.sentinelPort)
		s.hosts = append(s.hosts, h)
	}
	for _, h := range s.hosts {
		s.configure(h, redisConf)
		h.start(sw)
	}
	s.settle()
	return s
}

func (s *site) configure(h *host, extra []string) {
	master := s.hosts[0]
	common := fmt.Sprintf("bind 127.0.0.1\ndir %q\n", h.dir)
	redis := fmt.Sprintf("port %d\nrepl-diskless-sync-delay 0\n%s\n", h.port, strings.Join(extra, "\n"))
	if h != master {
		redis += fmt.Sprintf("replicaof 127.0.0.1 %d\n", master.port)
	}
	h.redisConf = testkit.WriteFile(h.t, h.dir, "redis.conf", common+redis)
	// The replicas are listed because Redis Sentinel looks for them only every ten seconds.
	h.sentinelConf = testkit.WriteFile(h.t, h.dir, "sentinel.conf", common+fmt.Sprintf(`port %d
sentinel monitor %[2]s 127.0.0.1 %[3]d 2
sentinel down-after-milliseconds %[2]s 1000
sentinel failover-timeout %[2]s 5000
sentinel known-replica %[2]s 127.0.0.1 %[4]d
sentinel known-replica %[2]s 127.0.0.1 %[5]d
`, h.sentinelPort, masterName, master.port, s.hosts[1].port, s.hosts[2].port))
}

func (h *host) start(sw software) {
	h.t.Helper()
	serve := func(port int, args ...string) {
		h.processes = append(h.processes, testkit.Serve(h.t, port, testkit.Command{Args: args, Dir: h.dir}).Process)
	}
	switch h.software = sw; sw {
	case picketRun:
		serve(h.sentinelPort, testkit.Picket(h.t), "run", "--redis-conf", h.redisConf, "--sentinel-conf", h.sentinelConf)
	case redisAndSentinel:
		serve(h.port, testkit.Need(h.t, "redis-server"), h.redisConf)
		serve(h.sentinelPort, testkit.Need(h.t, "redis-sentinel"), h.sentinelConf)
	}
}

func (h *host) crash() {
	for _, p := range h.processes {
		p.Kill()
	}
	h.processes = nil
}

func (h *host) stop() {
	h.t.Helper()
	for _, p := range h.processes {
		if code := p.Stop(); code != 0 {
			h.t.Fatalf("%s exited with code %d", p, code)
		}
	}
	h.processes = nil
}

func (s *site) running() (hosts []*host) {
	for _, h := range s.hosts {
		if len(h.processes) > 0 {
			hosts = append(hosts, h)
		}
	}
	return hosts
}

func (s *site) except(h *host) []*host {
	return slices.DeleteFunc(slices.Clone(s.hosts), func(other *host) bool { return other == h })
}

func (s *site) sentinels() (addrs []string) {
	for _, h := range s.hosts {
		addrs = append(addrs, h.sentinelAddr)
	}
	return addrs
}

// settle waits until all running hosts agree on a master, follow it and know
// each other, and returns that master.
func (s *site) settle() (master *host) {
	s.t.Helper()
	testkit.Eventually(s.t, func() (err error) {
		if master, err = s.namedMaster(); err != nil {
			return err
		}
		for _, h := range s.running() {
			if err := h.checkRole(master); err != nil {
				return err
			}
			if err := s.checkAgent(h); err != nil {
				return err
			}
		}
		return nil
	})
	return master
}

// namedMaster is the running host that every running agent names.
func (s *site) namedMaster() (*host, error) {
	var named []string
	for _, h := range s.running() {
		reply, err := testkit.Ask(h.sentinelAddr, "SENTINEL get-master-addr-by-name "+masterName)
		if err != nil {
			return nil, err
		}
		named = append(named, testkit.Render(reply))
	}
	for _, h := range s.running() {
		if strings.Join(named, "") == strings.Repeat(fmt.Sprintf("[127.0.0.1 %d]", h.port), len(named)) {
			return h, nil
		}
	}
	return nil, fmt.Errorf("the agents name %v", named)
}

func (h *host) checkRole(master *host) error {
	want := fmt.Sprintf("[slave 127.0.0.1 :%d connected ...]", master.port)
	if h == master {
		want = "[master ...]"
	}
	return expectReply(h.addr, "ROLE", want)
}

func (s *site) checkAgent(h *host) error {
	reply, err := testkit.Ask(h.sentinelAddr, "SENTINEL MASTER "+masterName)
	if err != nil {
		return err
	}
	fields := testkit.Fields(reply)
	replicas, _ := strconv.Atoi(fields["num-slaves"])
	peers, _ := strconv.Atoi(fields["num-other-sentinels"])
	if fields["flags"] != "master" || min(replicas, peers) < len(s.running())-1 {
		return fmt.Errorf("%s sees flags %q, %d replicas and %d peers", h.sentinelAddr, fields["flags"], replicas, peers)
	}
	return nil
}

// switchover moves the master role off a host by asking the agent on another.
func (s *site) switchover(from *host) {
	s.t.Helper()
	agent := s.except(from)[0]
	testkit.Eventually(s.t, func() error {
		if s.settle() != from {
			return nil
		}
		// It is refused, or given up, while no replica is ready.
		if err := expectReply(agent.sentinelAddr, "SENTINEL FAILOVER "+masterName, "+OK"); err != nil {
			return err
		}
		return fmt.Errorf("%s is still the master", from.addr)
	})
}

func expectReply(addr, line, want string) error {
	reply, err := testkit.Ask(addr, line)
	if got := testkit.Render(reply); err == nil && !testkit.Matches(got, want) {
		err = fmt.Errorf("%s answers %s with %s, want %s", addr, line, got, want)
	}
	return err
}

// nodeScript is the command that runs a script of the clients directory.
func nodeScript(t *testing.T, name string) []string {
	t.Helper()
	node, dir := testkit.Need(t, "node"), filepath.Join(testkit.Root(t), "test", "clients")
	if _, err := os.Stat(filepath.Join(dir, "node_modules")); err != nil {
		testkit.Missing(t, "test/clients/node_modules (npm ci --prefix test/clients)")
	}
	return []string{node, filepath.Join(dir, name)}
}
