package test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
)

// wantOutput runs a program and requires an exit code, and output that has the
// given pieces in order.
func wantOutput(t *testing.T, args []string, wantCode int, pieces ...string) string {
	t.Helper()
	output, code := testkit.Run(t, args...)
	if code != wantCode || !testkit.Matches(output, "..."+strings.Join(pieces, "...")+"...") {
		t.Errorf("%q: exit code %d and output\n%s\nwant %d and %q", args[1:], code, output, wantCode, pieces)
	}
	return output
}

func picket(t *testing.T, args ...string) []string {
	t.Helper()
	return append([]string{testkit.Picket(t)}, args...)
}

// alias returns a link to the binary under another name.
func alias(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.Symlink(testkit.Picket(t), path); err != nil {
		t.Fatal(err)
	}
	return path
}

// onPort is the arguments that keep a server to one loopback port.
func onPort(port int, args ...string) []string {
	return append(args, "--bind", "127.0.0.1", "--port", strconv.Itoa(port))
}

func TestVersions(t *testing.T) {
	t.Parallel()
	wantOutput(t, picket(t, "version"), 0, "picket ", "Redis 7.0.15")
	wantOutput(t, picket(t, "--version"), 0, "picket ", "Redis 7.0.15")
	wantOutput(t, []string{alias(t, "redis-server"), "--version"}, 0, "Redis server v=7.0.15 sha=")
}

func TestConfigErrorsNameFileLineAndCause(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	node := testkit.WriteFile(t, dir, "redis.conf", "# A comment\nport 0\nmaxmemroy 1gb\n")
	agent := testkit.WriteFile(t, dir, "sentinel.conf", "port 0\nsentinel monitor m 127.0.0.1 1 zero\n")
	for _, args := range [][]string{{"server", node}, {"check", node}, {"run", "--redis-conf", node}} {
		wantOutput(t, picket(t, args...), 1, node+":3:", "maxmemroy", "maxmemory")
	}
	for _, args := range [][]string{{"sentinel", agent}, {"check", agent}, {"run", "--sentinel-conf", agent}} {
		wantOutput(t, picket(t, args...), 1, agent+":2:")
	}
	wantOutput(t, picket(t, "server", filepath.Join(dir, "absent.conf")), 1, "absent.conf", "no such file")
	wantOutput(t, picket(t, "server", "--port", "many"), 1, "command line", "port", "integer")
	wantOutput(t, picket(t, "sentinel"), 1, "needs a configuration file")
	wantOutput(t, picket(t, "run", "--prot", "1"), 1, "--prot", "picket run --help")
}

func TestSampleConfigsLoad(t *testing.T) {
	t.Parallel()
	sample := func(name string) string { return filepath.Join(testkit.Root(t), "configs", name) }
	wantOutput(t, picket(t, "check", sample("redis.conf")), 0, "data node", "appendonly yes")
	wantOutput(t, picket(t, "check", sample("sentinel.conf")), 0, "agent", "mymaster")
	wantOutput(t, picket(t, "check", "--redis-conf", sample("redis.conf"), "--sentinel-conf", sample("sentinel.conf")), 0, "mymaster")
	output := wantOutput(t, picket(t, "check", sample("picket.yaml"), "--password", "hunter2"), 0, "appendonly yes", "host1:26379")
	if strings.Contains(output, "hunter2") {
		t.Errorf("check shows the password:\n%s", output)
	}
}

func TestCheckNamesWhatHasNoEffect(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	node := testkit.WriteFile(t, dir, "redis.conf", "io-threads 4\nmaxmemory 1gb\n")
	agent := testkit.WriteFile(t, dir, "sentinel.conf", "sentinel monitor m 127.0.0.1 1 1\nappendonly yes\n")
	wantOutput(t, picket(t, "check", node), 0, "Without effect: io-threads\n")
	wantOutput(t, picket(t, "check", agent), 0, "Without effect: appendonly\n")
	wantOutput(t, picket(t, "check", "--redis-conf", node, "--sentinel-conf", agent), 0, "# Node", "io-threads", "# Agent", "appendonly")
}

func TestCheckRefusesWhatCouldNotWork(t *testing.T) {
	t.Parallel()
	file := func(lines ...string) string {
		return testkit.WriteFile(t, t.TempDir(), "x.conf", strings.Join(lines, "\n"))
	}
	const monitor = "sentinel monitor m 127.0.0.1 1 1"
	for _, args := range [][]string{
		{file("tls-port 1")}, {file("tls-port 1", monitor)},
		{"--redis", "tls-port 1"}, {"--sentinel", "tls-port 1"},
	} {
		wantOutput(t, append(picket(t, "check"), args...), 1, "tls-cert-file")
	}
	wantOutput(t, picket(t, "check", file("cluster-enabled yes", "replicaof 127.0.0.1 1")), 1, "cluster mode")
	wantOutput(t, picket(t, "check", "--redis", "cluster-enabled yes"), 1, "cannot also be a node of a cluster")

	certs := testkit.NewCerts(t).Conf()
	for _, line := range []string{"tls-replication yes", "port 0"} {
		secure := picket(t, "check", "--redis-conf", file(certs, "tls-port 1", line))
		wantOutput(t, secure, 1, "the agent needs tls-port")
		wantOutput(t, append(secure, "--sentinel", certs+"\ntls-port 2\ntls-replication yes"), 0)
	}
}

func TestJoinTakesThePortThatMembersDial(t *testing.T) {
	t.Parallel()
	secure := testkit.NewCerts(t).Conf() + "\ntls-replication yes\ntls-port 7"
	for _, args := range [][]string{{"--sentinel-port", "7"}, {"--sentinel", "port 7"}, {"--sentinel", secure}} {
		wantOutput(t, append(picket(t, "check", "--join", "127.0.0.1"), args...), 0, "Joins 127.0.0.1:7\n")
	}
}

func TestHTTPIsShortForItsDirective(t *testing.T) {
	t.Parallel()
	port, node := testkit.Port(t), &served{http: testkit.Addr(testkit.Port(t))}
	// A value that looks like the flag stays a value.
	node.Server = testkit.Serve(t, port, testkit.Command{Args: onPort(port, picket(t, "server", "--masterauth", "--http", "--http="+node.http)...)})
	node.await(t, "/healthz", 200)
	node.Client().Want("CONFIG GET masterauth", `[masterauth "--http"]`)
}

func TestAnswersToRedisNames(t *testing.T) {
	t.Parallel()
	conf := func() string { return testkit.WriteFile(t, t.TempDir(), "empty.conf", "") }
	for _, c := range []struct {
		args []string
		mode string
	}{
		{[]string{alias(t, "redis-server")}, "standalone"},
		{[]string{alias(t, "redis-sentinel"), conf()}, "sentinel"},
		{[]string{alias(t, "redis-server"), conf(), "--sentinel"}, "sentinel"},
	} {
		port := testkit.Port(t)
		s := testkit.Serve(t, port, testkit.Command{Args: onPort(port, c.args...)})
		s.Client().Want("INFO server", "...redis_mode:"+c.mode+"...")
		if code := s.Stop(); code != 0 {
			t.Errorf("%s exits with code %d on SIGTERM", s, code)
		}
	}
}

func TestSignals(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, "save 3600 1")
	for _, sig := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		s.WaitLog(fmt.Sprint("PID: ", s.PID()))
		s.Signal(syscall.SIGHUP)
		testkit.Await(t, s.Addr, fmt.Sprintf("SET last %d", sig), "+OK")
		if s.Signal(sig); s.Wait() != 0 {
			t.Errorf("exit code %d after %v", s.Wait(), sig)
		}
		s.Restart()
		testkit.Await(t, s.Addr, "GET last", strconv.Itoa(int(sig)))
	}
}

func TestKeepsRunningIfItCannotSave(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, "save 3600 1")
	testkit.Await(t, s.Addr, "SET k v", "+OK")
	obstacle := filepath.Join(s.Dir, "dump.rdb")
	if err := os.Mkdir(obstacle, 0o700); err != nil {
		t.Fatal(err)
	}
	s.Signal(syscall.SIGTERM)
	s.WaitLog("keeps running")
	s.Client().Want("GET k", "v")
	if err := os.Remove(obstacle); err != nil {
		t.Fatal(err)
	}
	if code := s.Stop(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}

func TestDaemonize(t *testing.T) {
	t.Parallel()
	dir, port := t.TempDir(), testkit.Port(t)
	pidFile := filepath.Join(dir, "node.pid")
	start := func() (string, error) {
		cmd := exec.Command(testkit.Picket(t), onPort(port, "server", "-")...)
		cmd.Stdin = strings.NewReader(fmt.Sprintf("daemonize yes\nsave ''\ndir %q\npidfile node.pid\nlogfile node.log\n", dir))
		// This returns only if the background process has let go of the output.
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	if output, err := start(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	pid, err := strconv.Atoi(strings.TrimSpace(testkit.ReadFile(t, pidFile)))
	if err != nil {
		t.Fatal(err)
	}
	process, _ := os.FindProcess(pid) // Never fails on Unix.
	t.Cleanup(func() { _ = process.Kill() })
	testkit.Dial(t, testkit.Addr(port)).AwaitInfo("process_id", strconv.Itoa(pid))

	if output, err := start(); err == nil || !strings.Contains(output, "address already in use") {
		t.Errorf("a second server on the port: %v: %s", err, output)
	}
	if got := testkit.ReadFile(t, pidFile); got != fmt.Sprintln(pid) {
		t.Errorf("the second server left %q in the pid file", got)
	}

	if err := process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	testkit.Until(t, "the pid file is removed", func() bool {
		_, err := os.Stat(pidFile)
		return os.IsNotExist(err)
	})
}

func TestNotifiesSystemd(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "s")
	systemd, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = systemd.Close() }()
	wantNotice := func(want string) {
		t.Helper()
		buf := make([]byte, 1024)
		_ = systemd.SetReadDeadline(time.Now().Add(testkit.Patience))
		if n, _, err := systemd.ReadFrom(buf); err != nil || !strings.Contains(string(buf[:n]), want) {
			t.Fatalf("systemd got %q, %v; want %s", buf[:n], err, want)
		}
	}

	port := testkit.Port(t)
	// Under a supervisor, daemonize has no effect.
	args := onPort(port, picket(t, "server", "--supervised", "auto", "--daemonize", "yes")...)
	p := testkit.Start(t, testkit.Command{Args: args, Env: []string{"NOTIFY_SOCKET=" + path}})
	wantNotice("READY=1")
	testkit.Dial(t, testkit.Addr(port)).Want("INFO server", fmt.Sprintf("...process_id:%d...", p.PID()))
	p.Signal(syscall.SIGTERM)
	wantNotice("STOPPING=1")
}
