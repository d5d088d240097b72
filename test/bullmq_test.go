package test

import (
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestBullMQDropsNoJobInAFailover(t *testing.T) {
	t.Parallel()
	program := nodeScript(t, "bullmq.js")
	s := startSite(t, picketRun, "appendonly yes", "maxmemory-policy noeviction")
	app := testkit.Start(t, testkit.Command{Args: slices.Concat(program, []string{masterName}, s.sentinels())})

	app.WaitLog("ran job-300\n")
	s.settle().crash()
	// The script holds its last jobs back for this, so it cannot finish first.
	app.Signal(syscall.SIGUSR2)
	app.WaitLog("completed 1000\n")

	ran := map[string]bool{}
	for line := range strings.Lines(app.Log()) {
		if strings.HasPrefix(line, "ran job-") {
			ran[line] = true
		}
	}
	if len(ran) != 1000 {
		t.Errorf("%d of 1000 jobs ran", len(ran))
	}
	testkit.Await(t, s.settle().addr, "ZCARD bull:jobs:completed", ":1000")
}
