package test

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// otherMember is the command for a group of one on ports of its own.
func otherMember(t *testing.T, args ...string) []string {
	return append(onPort(testkit.Port(t), picket(t, "run", "--sentinel-port", strconv.Itoa(testkit.Port(t)))...), args...)
}

func TestSecondProcessIsTurnedAway(t *testing.T) {
	t.Parallel()
	dir, sentinelPort := t.TempDir(), testkit.Port(t)
	first := startMember(t, sentinelPort, nil, "--dir", dir)
	testkit.Await(t, first.Addr, "SET k v", "+OK")
	first.Client().Want("SAVE", "+OK")

	wantOutput(t, otherMember(t, "--dir", dir), 1, "dump.rdb is in use by another process")
	state := filepath.Join(dir, "picket-group-"+strconv.Itoa(first.Port)+".json")
	wantOutput(t, otherMember(t, "--redis", "state-file "+state), 1, state+" is in use by another process")
	wantOutput(t, otherMember(t, "--port", strconv.Itoa(first.Port)), 1, first.Addr, "address already in use")
	wantOutput(t, otherMember(t, "--sentinel-port", strconv.Itoa(sentinelPort)), 1, testkit.Addr(sentinelPort), "address already in use")

	first.Restart()
	testkit.Await(t, first.Addr, "GET k", "v")
}

func TestDamagedStateStopsAMemberAndCostsNoData(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun)
	w := startFailoverWriter(t, s)
	w.carriesOn(s)
	h := s.settle()
	h.stop()
	for _, name := range []string{"picket-agent-" + strconv.Itoa(h.sentinelPort) + ".state", "picket-group-" + strconv.Itoa(h.port) + ".json"} {
		whole := testkit.ReadFile(t, filepath.Join(h.dir, name))
		testkit.WriteFile(t, h.dir, name, whole[:len(whole)/2])
		wantOutput(t, picket(t, "run", "--redis-conf", h.redisConf, "--sentinel-conf", h.sentinelConf), 1, name, "to start as a new")
		testkit.WriteFile(t, h.dir, name, whole)
	}
	h.start(picketRun)
	s.protected()
	w.carriesOn(s)
}

func TestMemberThatCannotSaveGivesNoVote(t *testing.T) {
	t.Parallel()
	s := startSite(t, picketRun, `save ""`)
	w := startFailoverWriter(t, s)
	w.carriesOn(s)
	master := s.settle()
	failing, other := s.except(master)[0], s.except(master)[1]
	state := filepath.Join(failing.dir, "picket-group-"+strconv.Itoa(failing.port)+".json")
	testkit.Eventually(t, func() error { return errors.Join(os.Remove(state), os.Mkdir(state, 0o700)) })
	epoch := other.status().Epoch
	master.crash()
	failing.processes[0].WaitLog("Cannot save the group's state")
	testkit.Until(t, "an epoch has passed without a master", func() bool { return other.status().Epoch > epoch+1 })
	other.client().Want("SET k v", "-READONLY ...")

	if err := os.Remove(state); err != nil {
		t.Fatal(err)
	}
	w.carriesOn(s)
}

func TestCrowdLeavesDescriptorsForSaving(t *testing.T) {
	t.Parallel()
	port := testkit.Port(t)
	s := testkit.Serve(t, port, testkit.Command{
		Args: append([]string{testkit.Need(t, "prlimit"), "--nofile=200"}, onPort(port, picket(t, "server")...)...),
	})
	s.WaitLog("leaves room for 150 clients")
	c := s.Client()
	c.AwaitInfo("connected_clients", "1")
	for range 149 {
		s.Client().Want("PING", "+PONG")
	}
	s.Client().WantNext("-ERR max number of clients reached")
	c.Play("SET k v \n SAVE")

	// With none left at all, callers wait until there are.
	s.Limit("--nofile=3:")
	c.Want("CLIENT KILL TYPE normal", ":149")
	waiting := s.Client()
	s.WaitLog("too many open files")
	c.Play("SAVE => -ERR... \n GET k => v")
	s.Limit("--nofile=200:")
	waiting.Want("SAVE", "+OK")
}

func TestTenThousandConnections(t *testing.T) {
	s := testkit.PicketServer(t)
	if s.WaitLog("is running"); strings.Contains(s.Log(), "ulimit") {
		testkit.Missing(t, "a limit on open files that allows 10,000 clients")
	}
	s.CapMemory(600)
	c := s.Client()
	c.AwaitInfo("connected_clients", "1")
	crowd := make([]*testkit.Client, 9_999)
	for i := range crowd {
		crowd[i] = s.Client()
		crowd[i].Send("INCR arrivals", "BLPOP queue 0")
	}
	c.AwaitInfo("blocked_clients", "9999")
	s.Client().WantNext("-ERR max number of clients reached")
	c.Want("RPUSH queue"+strings.Repeat(" job", len(crowd)), ":9999")
	for _, member := range crowd {
		member.WantNext(":...")
		member.WantNext("[queue job]")
	}
	c.Want("GET arrivals", "9999")
}

func TestStalledReaderDelaysNobody(t *testing.T) {
	s := cappedServer(t)
	c, stalled := s.Client(), s.Client()
	c.Want("SETRANGE big 1048575 x", ":1048576")
	stalled.Write(strings.Repeat("GET big\r\nINCR served\r\n", 500))
	testkit.Until(t, "64 MB of replies are waiting", func() bool { return c.Call("INCRBY", "served", "0").Int >= 60 })
	c.Want("SET k v", "+OK")
	for i := range 500 {
		if got := len(stalled.ReadValue().Text); got != 1<<20 {
			t.Fatalf("reply %d has %d bytes", i, got)
		}
		stalled.WantNext(":" + strconv.Itoa(i+1))
	}
}
