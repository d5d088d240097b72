package test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/admin"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/testkit"
)

// awaitOutput is wantOutput for a command that may have to be repeated.
func awaitOutput(t *testing.T, args []string, wantCode int, pieces ...string) (output string) {
	t.Helper()
	testkit.Eventually(t, func() error {
		var code int
		if output, code = testkit.Run(t, args...); code != wantCode || !testkit.Matches(output, "..."+strings.Join(pieces, "...")+"...") {
			return fmt.Errorf("%q: exit code %d and output\n%s\nwant %d and %q", args[1:], code, output, wantCode, pieces)
		}
		return nil
	})
	return output
}

// byName spells a loopback address as an operator would, and as no member does.
func byName(addr string) string { return strings.Replace(addr, "127.0.0.1", "localhost", 1) }

func TestOperatingAGroup(t *testing.T) {
	t.Parallel()
	members := startFleet(t, "--password", "secret")
	old, replicas := members.whole(t)
	viewer, heir := replicas[0], replicas[1]
	ask := func(args ...string) []string {
		return append(picket(t, args...), "--agent", viewer.agent, "--password", "secret")
	}
	wantOutput(t, picket(t, "status", "--agent", viewer.agent), 1, viewer.agent, "NOAUTH")
	awaitOutput(t, ask("status"), 0, "mymaster", old.Addr+", epoch", "ready, with 3 of 3 voters", "agrees", "agrees", "agrees", "formation")
	watch := testkit.Start(t, testkit.Command{
		Args: picket(t, "status", "--watch"), Env: []string{"PICKET_AGENT=" + viewer.agent, "PICKET_PASSWORD=secret"},
	})

	wantOutput(t, picket(t, "switchover", "--to", "nowhere", "--agent", testkit.Addr(testkit.Port(t))), 1, "host:port")
	wantOutput(t, ask("switchover", "--to", "localhost:1"), 1, `no member of the roster is "localhost:1"`, heir.Addr)
	wantOutput(t, ask("switchover", "--to", old.Addr), 1, "is the master already")
	awaitOutput(t, ask("switchover", "--to", byName(heir.Addr)), 0, "has begun", heir.Addr+" is the master", "No acknowledged write was lost")
	var report struct{ Groups []admin.Survey }
	must(t, json.Unmarshal([]byte(awaitOutput(t, ask("status", "--json"), 0)), &report))
	if s := report.Groups[0]; s.Master != heir.Addr || s.Health != admin.Healthy || len(s.Agents) != 3 || s.Last().Cause != "switchover" {
		t.Errorf("after the switchover: %+v", s)
	}
	watch.WaitLog(old.Addr + " -> " + heir.Addr)

	// A member that restarts lists the last failover with its true time, and does not count it.
	old.Restart()
	old.await(t, "/metrics", 200, `picket_failovers_total{cause="switchover",group="mymaster",outcome="completed"} 0`, "picket_last_failover_timestamp_seconds")

	old.Kill()
	awaitOutput(t, ask("status"), 2, "NOT READY", "DOWN", "no answer")
	heir.Kill()
	awaitOutput(t, ask("status"), 3, "NONE for", "need 2 members")
	viewer.Kill()
	watch.WaitLog("agent at " + viewer.agent)
	if watch.Signal(syscall.SIGINT); watch.Wait() != 0 {
		t.Errorf("--watch ended with code %d", watch.Wait())
	}
}

func TestStatusFlagsAnAgentThatDisagrees(t *testing.T) {
	t.Parallel()
	master, _, agents := startWatchers(t, 2)
	odd := testkit.RedisSentinel(t, watching(master)...)
	status := picket(t, "status", "--agent", agents[0].agent)
	awaitOutput(t, status, 0, "watched", "3 of 3 voters", odd.Addr, "agrees (Redis Sentinel)")
	wantOutput(t, picket(t, "status", "--agent", odd.Addr), 1, "not a Picket agent")

	other := testkit.Redis(t)
	odd.Client().Play(fmt.Sprintf("SENTINEL REMOVE %[1]s\nSENTINEL MONITOR %[1]s 127.0.0.1 %d 2", masterName, other.Port))
	awaitOutput(t, status, 2, odd.Addr, other.Addr, "DISAGREES")
}

func TestStatusOverTLS(t *testing.T) {
	t.Parallel()
	// The certificate does not list this address, as most list none.
	const host = "127.0.0.2"
	certs, port := testkit.NewCerts(t), strconv.Itoa(testkit.Port(t))
	file := testkit.WriteFile(t, t.TempDir(), "sentinel.conf", strings.Join(append(watching(testkit.Redis(t)), certs.Conf()), "\n"))
	testkit.Start(t, testkit.Command{Args: picket(t, "sentinel", file, "--bind", host, "--port", "0", "--tls-port", port)})
	status := func(args ...string) []string {
		return append(picket(t, "status", "--agent", host+":"+port, "--cert", certs.CertFile, "--key", certs.KeyFile), args...)
	}
	awaitOutput(t, status("--cacert", certs.CAFile), 2, "NOT READY")
	wantOutput(t, status("--cacert", testkit.NewCerts(t).CAFile), 1, "unknown authority")
	wantOutput(t, status(), 1, "certificate")
}

func TestMaintenanceOfPlainAgents(t *testing.T) {
	t.Parallel()
	master, replica, agents := startWatchers(t, 3)
	order := func(args ...string) []string {
		return append(picket(t, append([]string{"maintenance"}, args...)...), "--agent", agents[0].agent)
	}
	wantOutput(t, order("on", "--for", "25h"), 1, "from 1s to 24h")
	wantOutput(t, order(), 1, "on or off")
	wantOutput(t, order("sideways"), 1, "invalid argument")
	agents[0].Client().Want("SENTINEL MAINTENANCE mymaster -1", "-ERR maintenance lasts...")
	awaitOutput(t, order("on", "--for", "1h"), 0, "suspended for 1h")

	agents[2].Restart()
	agents[2].awaitGroup(t, "it has heard again", func(g *overview.Group) bool { return g.Maintenance > 0 })
	master.Kill()
	for _, a := range agents {
		a.awaitGroup(t, "a failover would be long done", func(g *overview.Group) bool { return g.DownFor > time.Second })
	}
	replica.Client().Want("ROLE", "[slave ...]")

	// A new order replaces the old, and this one is left to expire.
	awaitOutput(t, order("on", "--for", "1s"), 0)
	testkit.Await(t, replica.Addr, "ROLE", "[master ...]")
}

func TestShellCompletion(t *testing.T) {
	t.Parallel()
	wantOutput(t, picket(t, "completion", "bash"), 0, "bash completion")
	wantOutput(t, picket(t, "__complete", "maintenance", "o"), 0, "on\noff\n")
}

// TestBackupAndRestore follows docs/operations.md.
func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	members := startFleet(t, "--redis", "appendonly yes", "--redis", "repl-diskless-sync-delay 0")
	master, replicas := members.whole(t)
	testkit.Await(t, master.Addr, "SET k kept", "+OK")
	testkit.Await(t, replicas[0].Addr, "GET k", "kept")
	backup := filepath.Join(t.TempDir(), "backup.rdb")
	awaitOutput(t, []string{testkit.Need(t, "redis-cli"), "-p", strconv.Itoa(replicas[0].Port), "--rdb", backup}, 0)
	testkit.Await(t, master.Addr, "FLUSHALL", "+OK")

	for _, m := range members {
		m.Kill()
		must(t, os.RemoveAll(filepath.Join(m.Dir, "made")))
	}
	holder := members[2]
	dir := filepath.Join(holder.Dir, "made", "here")
	must(t, os.MkdirAll(dir, 0o750))
	must(t, os.Rename(backup, filepath.Join(dir, "dump.rdb")))
	holder.Args = append(holder.Args, "--redis", "appendonly no")
	for _, m := range members {
		m.Restart()
	}
	members.whole(t)
	for _, m := range members {
		testkit.Await(t, m.Addr, "GET k", "kept")
	}
}

// Until a group forms, an agent watches its own node by a local address.
func TestMembersAreListedOnceUnderTheAddressesTheyAnnounce(t *testing.T) {
	t.Parallel()
	members := startFleet(t, "--bind", "127.0.0.2", "--announce", "127.0.0.2")
	for _, m := range members {
		g := m.awaitGroup(t, "it has formed", func(g *overview.Group) bool { return g.Ready })
		if len(g.Members) != len(members) {
			t.Errorf("%s lists %+v", m.http, g.Members)
		}
		if replicas := testkit.Dial(t, m.agent).Do("SENTINEL REPLICAS " + masterName); strings.Contains(replicas, "name 127.0.0.1:") {
			t.Errorf("%s tells clients of %s", m.agent, replicas)
		}
	}
}
