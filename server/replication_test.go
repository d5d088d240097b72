package server_test

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

type starter func(testing.TB, ...string) *testkit.Server

// inEveryPairing runs a test with Picket at both ends of a link, and with Redis at either.
func inEveryPairing(t *testing.T, test func(t *testing.T, master, replica starter)) {
	t.Parallel()
	for name, ends := range map[string][2]starter{
		"Picket alone":     {testkit.PicketServer, testkit.PicketServer},
		"Redis as master":  {testkit.Redis, testkit.PicketServer},
		"Redis as replica": {testkit.PicketServer, testkit.Redis},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, ends[0], ends[1])
		})
	}
}

func replicaOf(port int) string { return fmt.Sprint("replicaof 127.0.0.1 ", port) }

// follow starts a replica and waits for its link.
func follow(t *testing.T, start starter, port int, conf ...string) (*testkit.Server, *testkit.Client) {
	t.Helper()
	s := start(t, append(conf, replicaOf(port))...)
	c := s.Client()
	c.AwaitInfo("master_link_status", "up")
	return s, c
}

func wantSyncs(t *testing.T, master *testkit.Client, full, partial int) {
	t.Helper()
	if got, want := master.Info("sync_full")+" "+master.Info("sync_partial_ok"), fmt.Sprint(full, partial); got != want {
		t.Errorf("full and partial syncs: %s, want %s", got, want)
	}
}

func TestReplicaGetsSnapshotThenStream(t *testing.T) {
	inEveryPairing(t, func(t *testing.T, startMaster, startReplica starter) {
		for _, diskless := range []string{"yes", "no"} { // Redis then marks the end, or gives the length
			master := startMaster(t, "repl-diskless-sync "+diskless, "requirepass secret")
			m := master.Client()
			m.Play("AUTH secret \n SET before 1 \n SELECT 3 \n SADD set a b c")
			_, r := follow(t, startReplica, master.Port, "masterauth secret")
			m.Play("SPOP set 2 \n SET after 2 EX 1000 \n WAIT 1 0 => :1")
			r.Play(`
				GET before => 1
				SELECT 3
				GET after => 2
				SET mine 1 => -READONLY You can't write against a read only replica.
				SMEMBERS set => ` + m.Do("SMEMBERS set") + `
				PEXPIRETIME after => ` + m.Do("PEXPIRETIME after") + `
				REPLICAOF NO ONE => +OK
				INCR after => :3`)
		}
	})
}

func TestDroppedLinkResumes(t *testing.T) {
	inEveryPairing(t, func(t *testing.T, startMaster, startReplica starter) {
		master := startMaster(t)
		link, m := testkit.NewProxy(t, master.Addr), master.Client()
		_, r := follow(t, startReplica, link.Port)
		m.Play("SELECT 2 \n INCR n \n WAIT 1 0 => :1")
		link.Cut()
		r.AwaitInfo("master_link_status", "down")
		m.Want("INCR n", ":2")
		link.Resume()
		r.Want("SELECT 2", "+OK")
		r.Await("GET n", "2")
		wantSyncs(t, m, 1, 1)
	})
}

func TestGapBeyondBacklogCausesFullSync(t *testing.T) {
	inEveryPairing(t, func(t *testing.T, startMaster, startReplica starter) {
		master := startMaster(t, "repl-backlog-size 16kb")
		link, m := testkit.NewProxy(t, master.Addr), master.Client()
		_, r := follow(t, startReplica, link.Port)
		link.Cut()
		m.AwaitInfo("connected_slaves", "0")
		for range 20 {
			m.Call("APPEND", "big", strings.Repeat("x", 10_000))
		}
		link.Resume()
		r.Await("STRLEN big", ":200000")
		wantSyncs(t, m, 2, 0)
	})
}

func TestPromotionNeedsNoFullSync(t *testing.T) {
	inEveryPairing(t, func(t *testing.T, startMaster, startReplica starter) {
		const quiet = "repl-ping-replica-period 3600" // a PING would put the old master ahead
		master := startMaster(t, quiet)
		m := master.Client()
		promoted, p := follow(t, startReplica, master.Port)
		sibling, s := follow(t, startMaster, master.Port)
		_, chained := follow(t, startReplica, sibling.Port)
		m.Play("SET k old \n WAIT 2 0 => :2")
		end := m.Info("master_repl_offset")
		p.AwaitInfo("master_repl_offset", end)

		p.Play("REPLICAOF NO ONE \n SET k new")
		for _, c := range []*testkit.Client{s, m} {
			c.Want(replicaOf(promoted.Port), "+OK")
			c.Await("GET k", "new")
		}
		chained.Await("GET k", "new")
		wantSyncs(t, p, 0, 2)
		if full := s.Info("sync_full"); full != "1" {
			t.Errorf("the chained replica synced in full %s times", full)
		}
	})
}

func TestWriteAfterDemotionInOneTransactionIsSyncedAway(t *testing.T) {
	t.Parallel()
	old := testkit.PicketServer(t)
	promoted, p := follow(t, testkit.PicketServer, old.Port)
	o := old.Client()
	o.Play("SET k shared \n WAIT 1 0 => :1")
	p.Want("REPLICAOF NO ONE", "+OK")
	o.Play("MULTI \n " + replicaOf(promoted.Port) + " \n SET k stray \n EXEC => [+OK +OK]")
	o.AwaitInfo("master_link_status", "up")
	o.Want("GET k", "shared")
}

func TestPausedReplicaKeepsItsDataStill(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t, "repl-ping-replica-period 3600")
	_, r := follow(t, testkit.PicketServer, master.Port)
	r.Want("CLIENT PAUSE 3600000 WRITE", "+OK")
	m := master.Client()
	m.Want("SET k v", "+OK")
	r.AwaitInfo("slave_read_repl_offset", m.Info("master_repl_offset"))
	r.Play("GET k => nil \n CLIENT UNPAUSE")
	r.Await("GET k", "v")
}

func TestFailoverCommandSwapsRoles(t *testing.T) {
	inEveryPairing(t, func(t *testing.T, startMaster, startReplica starter) {
		master := startMaster(t)
		m := master.Client()
		m.Want("FAILOVER", "-ERR FAILOVER requires connected replicas.")
		replica, r := follow(t, startReplica, master.Port)
		m.Play("SET k v \n WAIT 1 0 => :1")

		replica.Freeze()
		m.Play("INCR n \n FAILOVER TIMEOUT 20 \n INCR n => :2") // the second waits for the timeout
		replica.Resume()

		m.Play("FAILOVER \n INCR n => -READONLY...")
		r.Await("INCR n", ":3")
		m.Await("GET n", "3")
		wantSyncs(t, r, 0, 1)
	})
}

func TestRestartResumesByPartialSync(t *testing.T) {
	t.Parallel()
	for _, files := range []string{"save 3600 1", "appendonly yes"} {
		master := testkit.PicketServer(t, files)
		replica, r := follow(t, testkit.PicketServer, master.Port, files)
		m := master.Client()
		m.Play("SELECT 5 \n INCR n \n WAIT 1 0 => :1")
		r.AwaitInfo("aof_rewrite_in_progress", "0")
		replica.Stop()
		m.Want("INCR n", ":2")
		replica.Restart()
		m.Want("WAIT 1 0", ":1")
		wantSyncs(t, m, 1, 1)

		master.Stop()
		master.Restart()
		m, r = master.Client(), replica.Client()
		m.Await("SELECT 5", "+OK")
		m.Await("INCR n", ":3")
		r.Want("SELECT 5", "+OK")
		r.Await("GET n", "3")
		wantSyncs(t, m, 0, 1)
	}
}

func TestSnapshotIsOfOneInstantAndShared(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t, "repl-diskless-sync-delay 3600", "repl-diskless-sync-max-replicas 2", "rdb-key-save-delay 200")
	m := master.Client()
	m.Want("DEBUG POPULATE 2000", "+OK")
	replicas := []*testkit.Client{testkit.PicketServer(t, replicaOf(master.Port)).Client(), testkit.PicketServer(t, replicaOf(master.Port)).Client()}
	// An APPEND that is both in the snapshot and in the stream would show.
	for i := 0; replicas[0].Info("master_link_status") != "up"; i++ {
		m.Call("APPEND", "key:"+strconv.Itoa(i*37%2500), "x")
	}
	for _, r := range replicas {
		r.Await("DEBUG DIGEST", m.Do("DEBUG DIGEST"))
	}
	if n := strings.Count(master.Log(), "Starting a snapshot for full sync"); n != 1 {
		t.Errorf("%d snapshots were taken", n)
	}
}

func TestFullSyncOutlastsTheBufferLimit(t *testing.T) {
	t.Parallel()
	const limit = 256 << 10
	master := testkit.PicketServer(t, fmt.Sprint("client-output-buffer-limit replica ", limit, " 0 0"),
		"repl-backlog-size 16kb", "rdb-key-save-delay 500")
	m, link := master.Client(), testkit.NewProxy(t, master.Addr)
	write := func(i int) { m.Call("SET", fmt.Sprint("steady", i%7), strings.Repeat(strconv.Itoa(i%10), 20_000)) }
	m.Want("DEBUG POPULATE 1000", "+OK")
	m.Call("SET", "huge in the snapshot", strings.Repeat("h", 8*limit))
	r := testkit.PicketServer(t, replicaOf(link.Port)).Client()
	m.AwaitInfo("sync_full", "1")

	link.Stall()
	testkit.Until(t, "the snapshot has begun", func() bool { return !strings.Contains(m.Info("slave0"), "wait_bgsave") })
	m.Call("SET", "huge in the stream", strings.Repeat("h", 8*limit))
	for i := range 500 {
		write(i)
	}
	testkit.Until(t, "the excess has left memory", func() bool {
		held, err := strconv.Atoi(m.Info("mem_total_replication_buffers"))
		return err == nil && held <= limit+2<<20 // the stream keeps some spare chunks
	})
	link.Resume()
	for i := 0; i < 2000 && r.Info("master_link_status") != "up"; i++ {
		write(i)
	}
	r.Await("DEBUG DIGEST", m.Do("DEBUG DIGEST"))
	wantSyncs(t, m, 1, 0)
}

func TestSyncGivesSnapshotAndCommands(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t)
	m, old := master.Client(), master.Client()
	m.Want("SET k v", "+OK")
	old.Send("SYNC")
	in := bufio.NewReader(old.Conn)
	var size int
	for line := []byte("\n"); size == 0; line, _ = resp.ReadLine(in) {
		if size, _ = strconv.Atoi(strings.Trim(string(line), "$\r\n")); size > 0 {
			break
		}
	}
	if snapshot, _ := in.Peek(size); !bytes.HasPrefix(snapshot, []byte("REDIS0010")) {
		t.Fatalf("the snapshot starts with %.9q", snapshot)
	}
	_, _ = in.Discard(size)
	m.Play("MULTI \n INCR a \n SET b 1 PXAT 9999999999999 \n EXEC")
	for _, want := range []string{"[SELECT 0]", "[MULTI]", "[INCR a]", "[SET b 1 PXAT 9999999999999]", "[EXEC]"} {
		if got, err := resp.ReadValue(in); err != nil || testkit.Render(got) != want {
			t.Fatalf("the stream has %s (%v), want %s", testkit.Render(got), err, want)
		}
	}
}

func TestReplicaHidesExpiredKeyUntilItsMasterDeletesIt(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t)
	m := master.Client()
	_, r := follow(t, testkit.PicketServer, master.Port)
	m.Play("DEBUG SET-ACTIVE-EXPIRE 0 \n SET k v PX 1 \n WAIT 1 0 => :1")
	r.Await("GET k", "nil")
	r.Play("KEYS * => [] \n EXISTS k => :0 \n TTL k => :-2 \n DBSIZE => :1")
	m.Want("DEBUG SET-ACTIVE-EXPIRE 1", "+OK")
	r.Await("DBSIZE", ":0")
}

// impostor accepts replicas, and answers their PSYNC with the given bytes.
func impostor(t *testing.T, transfer string) (port int) {
	port = testkit.Port(t)
	listener, err := net.Listen("tcp", testkit.Addr(port))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			in := bufio.NewReader(conn)
			for request, err := resp.ReadValue(in); err == nil && !resp.Is(request.Items[0].Text, "psync"); request, err = resp.ReadValue(in) {
				fmt.Fprint(conn, "+OK\r\n")
			}
			fmt.Fprintf(conn, "+FULLRESYNC %s 0\r\n%s", strings.Repeat("a", 40), transfer)
			conn.Close()
		}
	}()
	return port
}

func TestBadSnapshotLeavesTheOldData(t *testing.T) {
	t.Parallel()
	const key, mark = "REDIS0010\xfe\x00\x00\x03new\x01v", "0123456789012345678901234567890123456789"
	r := testkit.PicketServer(t).Client()
	r.Want("SET old 1", "+OK")
	for _, transfer := range []string{
		"$100\r\n" + key,
		"$EOF:" + mark + "\r\n" + key + "\xff\x00\x00\x00\x00\x00\x00\x00\x00" + strings.Repeat("x", 40),
		"$27\r\n" + key + "\xffchecksum",
		"$9\r\nnot a rdb",
	} {
		r.Want(replicaOf(impostor(t, transfer)), "+OK")
		r.AwaitInfo("master_link_error", "...the old data stays...")
		r.Want("KEYS *", "[old]")
	}
}

func TestReplicaStopsOnAWriteThatItCannotApply(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t)
	m := master.Client()
	_, r := follow(t, testkit.PicketServer, master.Port)
	m.Play("SET k 1 \n DEBUG REPLICATE JSON.SET doc $ secret \n SET k 2")
	r.AwaitInfo("master_link_error", `...could not be applied; unknown command "JSON.SET"`)
	r.AwaitInfo("slave_priority", "0")
	r.Play("GET k => 1 \n REPLICAOF NO ONE => -ERR this replica cannot be promoted... \n" + replicaOf(master.Port))
	r.Await("GET k", "2")
	r.Want("REPLICAOF NO ONE", "+OK")
}

func TestSilentLinkTimesOut(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t, "repl-ping-replica-period 1", "min-replicas-to-write 1", "min-replicas-max-lag 1")
	link, m := testkit.NewProxy(t, master.Addr), master.Client()
	m.Want("SET k v", "-NOREPLICAS...")
	_, r := follow(t, testkit.PicketServer, link.Port, "replica-serve-stale-data no")
	m.Await("SET k v", "+OK")
	link.Stall()
	m.Await("SET k v", "-NOREPLICAS...")
	m.Want("WAIT 1 10", ":...")
	for _, c := range []*testkit.Client{m, r} {
		c.Want("CONFIG SET repl-timeout 2", "+OK")
	}
	m.AwaitInfo("connected_slaves", "0")
	link.Cut()
	r.Await("GET k", "-MASTERDOWN...")
	link.Resume()
	r.Await("GET k", "v")
}

func TestMasterWaitsForItsReplicaBeforeShuttingDown(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t, "shutdown-timeout 3600")
	link, m, stopper := testkit.NewProxy(t, master.Addr), master.Client(), master.Client()
	_, r := follow(t, testkit.PicketServer, link.Port)
	link.Stall()
	m.Want("SET last 1", "+OK")
	stopper.Send("SHUTDOWN")
	m.Await("SHUTDOWN ABORT", "+OK")
	stopper.WantNext("-ERR Errors trying to SHUTDOWN...")
	m.Want("INCR last", ":2")

	stopper.Send("SHUTDOWN")
	link.Resume()
	if code := master.Wait(); code != 0 {
		t.Errorf("exit code %d", code)
	}
	r.Want("GET last", "2")
}

func TestReplicationOverMutualTLS(t *testing.T) {
	inEveryPairing(t, func(t *testing.T, startMaster, startReplica starter) {
		certs, port := testkit.NewCerts(t), testkit.Port(t)
		m := startMaster(t, certs.Conf(), fmt.Sprint("tls-port ", port)).Client()
		_, r := follow(t, startReplica, port, certs.Conf(), "tls-replication yes")
		m.Want("SET k v", "+OK")
		r.Await("GET k", "v")

		stranger := testkit.PicketServer(t, testkit.NewCerts(t).Conf(), "tls-replication yes", replicaOf(port)).Client()
		stranger.AwaitInfo("master_link_error", "...certificate...")
	})
}

func TestEffectsApplyThoughTheirCommandsAreRenamed(t *testing.T) {
	t.Parallel()
	conf := []string{"appendonly yes", `rename-command DEL ""`, "rename-command SREM TAKE", `rename-command MULTI ""`}
	master := testkit.PicketServer(t, conf...)
	_, r := follow(t, testkit.PicketServer, master.Port, conf...)
	master.Client().Play(`SADD set a b c
		SPOP set
		EVAL "redis.call('SET', 'k', 1) redis.call('EXPIRE', 'k', 0)" 0
		DEL set => -ERR unknown command...
		SET done 1`)
	const want = "SCARD set => :2 \n EXISTS k => :0"
	r.Await("GET done", "1")
	r.Play(want)
	master.Kill()
	master.Restart()
	awaitLoaded(master).Play(want)
}
