package server_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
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

func TestFullDiskRefusesWritesUntilTheLogHasRoom(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, "appendonly yes", "appendfsync always")
	c, writer := awaitLoaded(s), s.Client()
	c.Want("SET early 1", "+OK")
	s.Limit("--fsize=100000:")
	writer.Send("SET cut " + strings.Repeat("x", 200_000))
	c.AwaitInfo("aof_last_write_status", "err")
	c.Play("SET refused 1 => -MISCONF... \n GET early => 1")

	s.Limit("--fsize=unlimited:")
	writer.WantNext("+OK")
	c.Await("SET late 1", "+OK")
	s.Restart()
	awaitLoaded(s).Play("EXISTS early late => :2 \n EXISTS refused => :0 \n STRLEN cut => :200000")
}

// The fixture stands for the files that users already have, and must not change.
func TestSnapshotOfTheFirstFormatGivesItsDataAndPosition(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "dump.rdb", testkit.ReadFile(t, "testdata/v1.rdb"))
	c := awaitLoaded(testkit.PicketServer(t, "dir "+dir, "rdbcompression no"))
	c.Play(`
		GET string => text
		PEXPIRETIME string => :9000000000000
		LRANGE list 0 -1 => [a b]
		SMEMBERS set => [1 2]
		HGETALL hash => [field value]
		ZRANGE zset 0 -1 WITHSCORES => [member 1.5]
		XPENDING stream group => [:1 1-1 1-1 [[consumer 1]]]
		FCALL one 0 => :1
		SELECT 3
		GET elsewhere => 1`)
	c.AwaitInfo("master_replid2", "9b200c4df4f48adf4215db609dde169b22479ee2")
	c.AwaitInfo("master_repl_offset", "1288")
	c.Want("SAVE", "+OK")
	if group := "f438c191af8a1797cd57be93de24cb5c01a3cbb0"; !strings.Contains(testkit.ReadFile(t, filepath.Join(dir, "dump.rdb")), group) {
		t.Error("the group's marker is lost")
	}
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

func TestScriptCutShortByShutdownLeavesNoTrace(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, "appendonly yes", "busy-reply-threshold 1")
	c, listener, operator := s.Client(), s.Client(), s.Client()
	listener.Play("SUBSCRIBE news")
	c.Play(`MULTI
		SET before 1
		EVAL "redis.call('SET', 'within', 1) redis.call('PUBLISH', 'news', 1) while true do end" 0
		SET after 1`)
	c.Send("EXEC", "RENAME within later")
	operator.Await("PING", "-BUSY ...")
	operator.Send("SHUTDOWN NOSAVE")
	c.WantClosed()
	listener.WantClosed()
	s.Wait()
	s.Restart()
	awaitLoaded(s).Want("DBSIZE", ":0")
}
