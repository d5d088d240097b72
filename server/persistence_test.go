package server_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func awaitLoaded(s *testkit.Server) *testkit.Client {
	c := s.Client()
	c.AwaitInfo("loading", "0")
	return c
}

func TestKillWhileSavingLeavesFilesThatLoad(t *testing.T) {
	t.Parallel()
	checkAOF, checkRDB := testkit.Need(t, "redis-check-aof"), testkit.Need(t, "redis-check-rdb")
	s := testkit.PicketServer(t, "appendonly yes", "appendfsync always", "rdb-key-save-delay -20")
	c, acknowledged := s.Client(), int64(0)
	c.Play("DEBUG POPULATE 3000 \n SET n 0 \n SAVE \n BGREWRITEAOF")
	c.AwaitInfo("aof_rewrite_in_progress", "0")
	for round := range 20 {
		c.Send([]string{"BGSAVE", "BGREWRITEAOF"}[round%2])
		c.Read()
		for range rand.IntN(40) {
			acknowledged = c.Call("INCR", "n").Int
		}
		s.Kill()
		if output, code := testkit.Run(t, checkRDB, filepath.Join(s.Dir, "dump.rdb")); code != 0 {
			t.Fatal(output)
		}
		s.Restart()
		c = awaitLoaded(s)
		c.Play("DBSIZE => :3001 \n GET n => " + strconv.FormatInt(acknowledged, 10))
	}
	s.Stop()
	if output, code := testkit.Run(t, checkAOF, filepath.Join(s.Dir, "appendonlydir", "appendonly.aof.manifest")); code != 0 {
		t.Fatal(output)
	}
}

func TestReloadKeepsIdentityAndReplicas(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t, "appendonly yes")
	m := master.Client()
	_, r := follow(t, testkit.PicketServer, master.Port)
	m.Play("SELECT 1 \n RPUSH list a b \n SELECT 2 \n SET n 1")
	before := m.Info("run_id") + m.Info("master_replid") + m.Do("DEBUG DIGEST")
	m.Play("DEBUG RELOAD \n DEBUG LOADAOF")
	if after := m.Info("run_id") + m.Info("master_replid") + m.Do("DEBUG DIGEST"); after != before {
		t.Errorf("%s became %s", before, after)
	}
	m.Want("INCR n", ":2")
	r.Await("DEBUG DIGEST", m.Do("DEBUG DIGEST"))
	wantSyncs(t, m, 1, 0)
}

func TestFailingDiskRefusesWritesAndKeepsTheLastSnapshot(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "data")
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	c := testkit.PicketServer(t, "save 3600 1", "dir "+dir).Client()
	c.Play("SET k saved \n SAVE \n SET k unsaved")
	if err := os.Rename(dir, dir+".away"); err != nil {
		t.Fatal(err)
	}
	c.Want("BGSAVE", "+Background saving started")
	c.AwaitInfo("rdb_last_bgsave_status", "err")
	c.Play("SET k refused => -MISCONF... \n PING => -MISCONF... \n GET k => unsaved")
	testkit.PicketServer(t, "dir "+dir+".away").Client().Await("GET k", "saved")

	if err := os.Rename(dir+".away", dir); err != nil {
		t.Fatal(err)
	}
	c.Await("SET k again", "+OK")
}

func TestUnreadableSnapshotStopsTheStartAndStays(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := testkit.WriteFile(t, dir, "dump.rdb", "REDIS0099 from the future")
	output, code := testkit.Run(t, testkit.Picket(t), "server", "--bind", "127.0.0.1", "--port", strconv.Itoa(testkit.Port(t)), "--dir", dir)
	if code != 1 || !testkit.Matches(output, "...dump.rdb...version 99...") || testkit.ReadFile(t, path) != "REDIS0099 from the future" {
		t.Errorf("exit code %d: %s", code, output)
	}
}

func TestLongLoadShowsItsProgress(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t)
	s.Client().Play("DEBUG POPULATE 100000 \n SAVE")
	s.Args = append(s.Args, "--key-load-delay", "1000")
	s.Restart()
	c := s.Client()
	c.Play("GET key:1 => -LOADING... \n PING => -LOADING...")
	c.AwaitInfo("loading_total_bytes", strconv.Itoa(len(testkit.ReadFile(t, filepath.Join(s.Dir, "dump.rdb")))))
	// What has been loaded so far must not replace the file.
	if c.Send("SHUTDOWN SAVE"); s.Wait() != 0 {
		t.Errorf("exit code %d", s.Wait())
	}
	s.Args = s.Args[:len(s.Args)-2]
	s.Restart()
	awaitLoaded(s).Want("DBSIZE", ":100000")
}
