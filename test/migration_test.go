package test

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// TestMigrationThereAndBack follows docs/migration.md step by step.
func TestMigrationThereAndBack(t *testing.T) {
	t.Parallel()
	s := startSite(t, redisAndSentinel)
	w := startFailoverWriter(t, s)
	w.carriesOn(s)
	replace := func(h *host, sw software) {
		t.Helper()
		h.start(sw)
		s.settle()
		w.carriesOn(s)
	}

	master := s.settle()
	for _, h := range s.except(master) {
		h.stop()
		replace(h, picketRun)
	}
	s.switchover(master)
	master.stop()
	replace(master, picketRun)

	// It is a group now: a crash loses nothing.
	crashed := s.settle()
	crashed.crash()
	w.carriesOn(s)
	replace(crashed, picketRun)

	master = s.settle()
	for _, h := range s.except(master) {
		h.stop()
		testkit.Eventually(t, func() error {
			if output, code := testkit.Run(t, picket(t, "forget", h.addr, "--agent", master.sentinelAddr)...); code != 0 {
				return fmt.Errorf("picket forget: %s", output)
			}
			return nil
		})
		h.pointAt(master)
		replace(h, redisAndSentinel)
	}
	master.stop()
	master.pointAt(s.settle())
	replace(master, redisAndSentinel)
}

// pointAt makes the files of a stopped host name the current master.
func (h *host) pointAt(master *host) {
	addr := fmt.Sprint("127.0.0.1 ", master.port)
	monitor := regexp.MustCompile(`(?m)^(sentinel monitor \S+) \S+ \S+`)
	knownReplica := regexp.MustCompile(`(?m)^sentinel known-replica .*$`)
	agent := monitor.ReplaceAllString(testkit.ReadFile(h.t, h.sentinelConf), "$1 "+addr)
	testkit.WriteFile(h.t, h.dir, "sentinel.conf", knownReplica.ReplaceAllString(agent, ""))
	testkit.WriteFile(h.t, h.dir, "redis.conf", testkit.ReadFile(h.t, h.redisConf)+"replicaof "+addr+"\n")
}
