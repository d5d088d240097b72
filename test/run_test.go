package test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// startMember runs "picket run" without configuration files.
func startMember(t *testing.T, sentinelPort int, env []string, args ...string) *testkit.Server {
	t.Helper()
	port := testkit.Port(t)
	args = append(onPort(port, picket(t, "run", "--sentinel-port", strconv.Itoa(sentinelPort), "--dir", "made/here")...), args...)
	s := testkit.Serve(t, port, testkit.Command{Args: args, Env: env})
	s.WaitPort(sentinelPort)
	return s
}

func TestGroupOfOneKeepsItsData(t *testing.T) {
	t.Parallel()
	sentinelPort := testkit.Port(t)
	s := startMember(t, sentinelPort, nil, "--name", "cache")
	testkit.Await(t, s.Addr, "SET k v", "+OK")
	testkit.Await(t, testkit.Addr(sentinelPort), "SENTINEL get-master-addr-by-name cache", fmt.Sprintf("[127.0.0.1 %d]", s.Port))
	if code := s.Stop(); code != 0 {
		t.Fatalf("exit code %d after SIGTERM", code)
	}

	s.Restart()
	testkit.Await(t, s.Addr, "GET k", "v")
	s.Client().Send("SHUTDOWN")
	if code := s.Wait(); code != 0 {
		t.Errorf("exit code %d after SHUTDOWN", code)
	}
}

func TestJoinWithOnePassword(t *testing.T) {
	t.Parallel()
	const password = "not-for-logs"
	ports := []int{testkit.Port(t), testkit.Port(t), testkit.Port(t)}
	join := strings.Join([]string{testkit.Addr(ports[0]), testkit.Addr(ports[1]), testkit.Addr(ports[2])}, ",")
	var members []*testkit.Server
	for _, port := range ports {
		members = append(members, startMember(t, port, []string{"PICKET_PASSWORD=" + password, "PICKET_JOIN=" + join}, "--loglevel", "debug"))
	}
	testkit.Until(t, "a write has reached all three", func() bool {
		reached := 0
		for _, m := range members {
			if reply, _ := testkit.Ask(m.Addr, "AUTH "+password, "SET k v", "GET k"); string(reply.Text) == "v" {
				reached++
			}
		}
		return reached == len(members)
	})
	for i, m := range members {
		testkit.Await(t, m.Addr, "GET k", "-NOAUTH...")
		testkit.Await(t, testkit.Addr(ports[i]), "SENTINEL MASTERS", "-NOAUTH...")
		for _, unwanted := range []string{password, "Failed to"} {
			if strings.Contains(m.Log(), unwanted) {
				t.Errorf("%q is in the log", unwanted)
			}
		}
	}
}

// localGroup is "picket demo" or "picket dev", with a temporary directory of its own.
type localGroup struct {
	*testkit.Process
	t   *testing.T
	tmp string
}

func startLocalGroup(t *testing.T, command string) localGroup {
	t.Helper()
	tmp := t.TempDir()
	// The members must not take up settings that are meant for a real group.
	env := []string{"TMPDIR=" + tmp, "PICKET_PASSWORD=of-another-group"}
	return localGroup{testkit.Start(t, testkit.Command{Args: picket(t, command), Env: env}), t, tmp}
}

// memberRow matches a line of the table of members: role, addresses and process id.
var memberRow = regexp.MustCompile(`(master|replica) +(\S+) +(\S+) +(\d+)\n`)

func (g localGroup) wantNothingLeft() {
	g.t.Helper()
	rows := memberRow.FindAllStringSubmatch(g.Log(), -1)
	if len(rows) != 3 {
		g.t.Errorf("%d members were listed", len(rows))
	}
	for _, row := range rows {
		if pid, _ := strconv.Atoi(row[4]); syscall.Kill(pid, 0) == nil {
			g.t.Errorf("process %d is still there", pid)
		}
	}
	for _, dir := range []string{g.tmp, g.Dir} {
		if left, _ := filepath.Glob(filepath.Join(dir, "*")); len(left) > 0 {
			g.t.Errorf("left behind: %q", left)
		}
	}
}

func TestDemo(t *testing.T) {
	t.Parallel()
	demo := startLocalGroup(t, "demo")
	// Its own write to the dead master may raise this.
	demo.WaitLog("kill -9")
	demo.Signal(syscall.SIGPIPE)
	if code := demo.Wait(); code != 0 || !testkit.Matches(demo.Log(), "...is the new master...Outage: ...Lost:   0 of ...") {
		t.Errorf("exit code %d", code)
	}
	demo.wantNothingLeft()
}

func TestDemoEndsAndCleansUpWhenNobodyReadsIt(t *testing.T) {
	t.Parallel()
	tmp := t.TempDir()
	pipeline := append([]string{"sh", "-c", `"$@" | true`, "sh"}, picket(t, "demo", "--down-after", "1h")...)
	p := testkit.Start(t, testkit.Command{Args: pipeline, Env: []string{"TMPDIR=" + tmp}})
	p.Wait()
	if left, _ := os.ReadDir(tmp); len(left) > 0 || !strings.Contains(p.Log(), "interrupted") {
		t.Errorf("left behind: %v", left)
	}
}

func TestInterruptedDemoFailsAndCleansUp(t *testing.T) {
	t.Parallel()
	tmp := t.TempDir()
	// With this down-after it cannot finish before the signal.
	p := testkit.Start(t, testkit.Command{Args: picket(t, "demo", "--down-after", "1h"), Env: []string{"TMPDIR=" + tmp}})
	testkit.Until(t, "the members have started", func() bool {
		logs, _ := filepath.Glob(filepath.Join(tmp, "*", "*.log"))
		return len(logs) == 3
	})
	if p.Signal(syscall.SIGINT); p.Wait() != 1 || !strings.Contains(p.Log(), "interrupted") {
		t.Errorf("exit code %d", p.Wait())
	}
	if left, _ := os.ReadDir(tmp); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestDevRestartsAKilledMember(t *testing.T) {
	t.Parallel()
	dev := startLocalGroup(t, "dev")
	dev.WaitLog("Ready.")
	(&served{http: findAll(`Status page: http://(\S+)/`, dev.Log())[0]}).await(t, "/", http.StatusOK, "<title>Picket")
	rows := memberRow.FindAllStringSubmatch(dev.Log(), -1)
	testkit.Until(t, "a member takes a write", func() bool {
		return slices.ContainsFunc(rows, func(row []string) bool { return expectReply(row[2], "SET k v", "+OK") == nil })
	})
	master := rows[slices.IndexFunc(rows, func(row []string) bool { return row[1] == "master" })]
	pid, _ := strconv.Atoi(master[4])
	if err := syscall.Kill(pid, syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	dev.WaitLog("whole again")
	testkit.Await(t, master[2], "GET k", "v")

	if dev.Signal(syscall.SIGINT); dev.Wait() != 0 {
		t.Errorf("exit code %d", dev.Wait())
	}
	dev.wantNothingLeft()
}
