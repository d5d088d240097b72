package sentinel_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// script is a program that records its arguments, a line for each run.
type script struct {
	t          *testing.T
	path, runs string
}

func newScript(t *testing.T, ending string) script {
	t.Helper()
	dir := t.TempDir()
	s := script{t: t, runs: testkit.WriteFile(t, dir, "runs", "")}
	// A process that another test forks meanwhile would hold the file open for
	// writing, and then it cannot be run.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	s.path = testkit.WriteFile(t, dir, "a script", fmt.Sprintf("#!/bin/sh\necho \"$(printf '<%%s>' \"$@\")\" >>%q\n%s\n", s.runs, ending))
	check(t, os.Chmod(s.path, 0o700))
	return s
}

func (s script) count(run string) int { return strings.Count(testkit.ReadFile(s.t, s.runs), run) }

func (s script) await(run string) {
	s.t.Helper()
	testkit.Until(s.t, "the script has run with "+run, func() bool { return s.count(run) > 0 })
}

func TestScriptsGetTheArgumentsOfAFailover(t *testing.T) {
	t.Parallel()
	nodes, notify, reconfig := redisNodes(t, 2), newScript(t, ""), newScript(t, "")
	conf := fmt.Sprintf("%s\nsentinel notification-script m %q\nsentinel client-reconfig-script m %q", monitor(nodes[0], 2), notify.path, reconfig.path)
	agents := watch(t, nodes, conf, testkit.PicketSentinel, testkit.PicketSentinel)
	force(agents[0], agents[1])
	notify.await(fmt.Sprintf("<+switch-master><m 127.0.0.1 %d 127.0.0.1 %d>\n", nodes[0].Port, nodes[1].Port))
	for _, role := range []string{"leader", "observer"} {
		reconfig.await(fmt.Sprintf("<m><%s><start><127.0.0.1><%d><127.0.0.1><%d>\n", role, nodes[0].Port, nodes[1].Port))
	}
	if notify.count("<+slave>") > 0 {
		t.Error("the notification script has run for an event that is no warning")
	}
}

// scripted starts an agent and has it run a script once, for the +set that names it.
func scripted(t *testing.T, name string, s script, periods string) (agent *server, c *testkit.Client) {
	t.Helper()
	agent = testkit.PicketSentinel(t, "sentinel deny-scripts-reconfig no")
	c = agent.Client()
	c.Want("SENTINEL DEBUG default-down-after 3600000 "+periods, "+OK")
	c.Want(fmt.Sprintf("SENTINEL MONITOR %q 127.0.0.1 %d 1", name, testkit.Port(t)), "+OK")
	c.Want(fmt.Sprintf("SENTINEL SET %q notification-script %q", name, s.path), "+OK")
	return agent, c
}

func TestScriptArgumentsMeetNoShell(t *testing.T) {
	t.Parallel()
	const name = "$(echo a); `echo b` * 'c'"
	s := newScript(t, "")
	scripted(t, name, s, "")
	s.await("<+set><master " + name + " 127.0.0.1 ")
}

func TestScriptRetries(t *testing.T) {
	t.Parallel()
	for ending, want := range map[string]struct {
		runs   int
		report string
	}{"exit 1": {10, "0 1"}, "kill -9 $$": {10, "9 0"}, "exit 2": {1, "0 2"}} {
		t.Run(strings.Fields(ending)[1], func(t *testing.T) {
			t.Parallel()
			s := newScript(t, ending)
			agent, c := scripted(t, "m", s, "script-retry-delay 1")
			agent.WaitLog("-script-error " + s.path + " " + want.report)
			if c.Want("SENTINEL PENDING-SCRIPTS", "[]"); s.count("<+set>") != want.runs {
				t.Errorf("it ran %d times, want %d", s.count("<+set>"), want.runs)
			}
		})
	}
}

func TestScriptThatRunsTooLongIsKilled(t *testing.T) {
	t.Parallel()
	s := newScript(t, "exec sleep 3600")
	agent, c := scripted(t, "m", s, "script-max-runtime 50 script-retry-delay 3600000")
	agent.WaitLog("-script-timeout " + s.path)
	c.Await("SENTINEL PENDING-SCRIPTS", "[[argv [...] flags scheduled pid 0 run-delay ... retry-num 1]]")
}

func TestScriptQueueIsBounded(t *testing.T) {
	t.Parallel()
	agent, c := scripted(t, "m", newScript(t, "exec sleep 3600"), "script-max-runtime 3600000")
	c.Want("SENTINEL SET m"+strings.Repeat(" quorum 1", 300), "+OK")
	c.AwaitInfo("sentinel_running_scripts", "16")
	c.AwaitInfo("sentinel_scripts_queue_length", "256")
	pid, err := strconv.Atoi(testkit.Fields(c.Call("SENTINEL", "PENDING-SCRIPTS").Items[0])["pid"])
	check(t, err)
	if agent.Stop(); syscall.Kill(pid, 0) == nil {
		t.Error("a script outlives the agent")
	}
}

func TestScriptMustBeExecutable(t *testing.T) {
	t.Parallel()
	text := testkit.WriteFile(t, t.TempDir(), "text", "")
	for _, script := range []string{text, filepath.Join(t.TempDir(), "absent")} {
		path, _ := confFile(t, monitor(&server{Port: testkit.Port(t)}, 1), "sentinel notification-script m "+script)
		output, _ := testkit.Run(t, testkit.Picket(t), "check", path)
		wantText(t, "picket check", output, "..."+path+":6: ..."+script+"...")
	}
}
