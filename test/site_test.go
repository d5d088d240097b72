package test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/group"
	"github.com/picket-ha/picket/internal/testkit"
)

const masterName = "mymaster"

// software is what a host runs on its two configuration files.
type software int

const (
	picketRun        software = iota // one "picket run"
	redisAndSentinel                 // Redis's own two servers
)

// site is hosts on loopback, of which the first starts as master.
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
	wiring                  *wiring // nil unless the test breaks links

	software  software
	processes []*testkit.Process // empty while it is down
}

// newSite has three hosts that are neither configured nor running.
func newSite(t *testing.T) *site {
	s := &site{t: t}
	for range 3 {
		s.addHost()
	}
	return s
}

func (s *site) addHost() *host {
	h := &host{t: s.t, dir: s.t.TempDir()}
	h.moveTo(testkit.Port(s.t), testkit.Port(s.t))
	s.hosts = append(s.hosts, h)
	return h
}

// moveTo takes effect when the host is next configured.
func (h *host) moveTo(port, sentinelPort int) {
	h.port, h.sentinelPort = port, sentinelPort
	h.addr, h.sentinelAddr = testkit.Addr(port), testkit.Addr(sentinelPort)
}

func startSite(t *testing.T, sw software, redisConf ...string) *site {
	t.Helper()
	return newSite(t).start(sw, redisConf...)
}

// start returns once the site could survive the loss of its master. The lines are
// added to each redis.conf.
func (s *site) start(sw software, redisConf ...string) *site {
	s.t.Helper()
	for _, h := range s.hosts {
		s.configure(h, s.hosts[0], redisConf...)
		h.start(sw)
	}
	if s.settle(); sw == picketRun {
		s.protected()
	}
	return s
}

// configure writes the two files of a host that takes master for its master.
func (s *site) configure(h, master *host, redisConf ...string) {
	common := fmt.Sprintf("bind 127.0.0.1\ndir %q\n", h.dir)
	redis := fmt.Sprintf("port %d\nrepl-diskless-sync-delay 0\n", h.port)
	if h != master {
		redis += fmt.Sprintf("replicaof 127.0.0.1 %d\n", master.publicPort())
	}
	agent := fmt.Sprintf(`port %d
sentinel monitor %[2]s 127.0.0.1 %[3]d 2
sentinel down-after-milliseconds %[2]s 1000
sentinel failover-timeout %[2]s 5000
`, h.sentinelPort, masterName, master.publicPort())
	// The replicas are listed because Redis Sentinel looks for them only every ten seconds.
	for _, replica := range s.except(master) {
		agent += fmt.Sprintf("sentinel known-replica %s 127.0.0.1 %d\n", masterName, replica.publicPort())
	}
	if w := h.wiring; w != nil {
		common += "protected-mode no\nbind-source-addr " + w.source + "\n"
		redis += fmt.Sprintf("replica-announce-ip 127.0.0.1\nreplica-announce-port %d\n", w.node.Port)
		redis += "http-addr " + w.http + "\n"
		agent += fmt.Sprintf("sentinel announce-ip 127.0.0.1\nsentinel announce-port %d\n", w.agent.Port)
	}
	h.redisConf = testkit.WriteFile(h.t, h.dir, "redis.conf", common+redis+strings.Join(redisConf, "\n")+"\n")
	h.sentinelConf = testkit.WriteFile(h.t, h.dir, "sentinel.conf", common+agent)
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

// wipe leaves a stopped host nothing but its two configuration files.
func (h *host) wipe() {
	files, _ := filepath.Glob(filepath.Join(h.dir, "*"))
	for _, file := range files {
		if file != h.redisConf && file != h.sentinelConf {
			if err := os.RemoveAll(file); err != nil {
				h.t.Fatal(err)
			}
		}
	}
}

func (h *host) client() *testkit.Client { return testkit.Dial(h.t, h.addr) }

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

// protected waits until the running hosts are the roster, each of them current,
// and returns their master.
func (s *site) protected() *host {
	s.t.Helper()
	testkit.Eventually(s.t, func() error {
		for _, h := range s.running() {
			status, err := h.groupStatus()
			if err != nil {
				return err
			}
			if n := len(s.running()); !status.Current || status.Voters != n || len(status.Members) != n {
				return fmt.Errorf("%s reports %+v", h.sentinelAddr, status)
			}
		}
		return nil
	})
	return s.settle()
}

func (h *host) groupStatus() (status group.Status, err error) {
	reply, err := testkit.Ask(h.sentinelAddr, "SENTINEL GROUP "+masterName)
	if err = cmp.Or(err, reply.Err()); err != nil {
		return status, err
	}
	return status, json.Unmarshal(reply.Text, &status)
}

// status is groupStatus for a member that is known to answer.
func (h *host) status() group.Status {
	h.t.Helper()
	status, err := h.groupStatus()
	if err != nil {
		h.t.Fatal(err)
	}
	return status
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
		if strings.Join(named, "") == strings.Repeat(fmt.Sprintf("[127.0.0.1 %d]", h.publicPort()), len(named)) {
			return h, nil
		}
	}
	return nil, fmt.Errorf("the agents name %v", named)
}

func (h *host) checkRole(master *host) error {
	want := fmt.Sprintf("[slave 127.0.0.1 :%d connected ...]", master.publicPort())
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
	agent := slices.DeleteFunc(s.running(), func(h *host) bool { return h == from })[0]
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
