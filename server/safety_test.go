package server_test

import (
	"log/slog"
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/server"
)

// hold starts a node for which the test stands in as its group.
func hold(t *testing.T) (node control.Node, addr string) {
	set := settings.DefaultNode()
	set.Port, set.Bind, set.Dir, set.Save = testkit.Port(t), []string{"127.0.0.1"}, t.TempDir(), nil
	set.EnableDebugCommand = settings.GuardYes
	n, err := server.Wire(control.NodeParts{Settings: set, Log: slog.New(slog.DiscardHandler), Held: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := n.Close(); err != nil {
			t.Error(err)
		}
	})
	testkit.Receive(t, n.Ready())
	return n, testkit.Addr(set.Port)
}

// lead starts the master of a group whose acknowledgements the test gives.
func lead(t *testing.T) (node control.Node, addr string) {
	node, addr = hold(t)
	node.Lead([]byte("marker"), nil)
	node.ServeUntil(time.Now().Add(time.Hour))
	return node, addr
}

// In each story a witness would learn of a write. It must do so if the write is
// committed, and get nothing but a closed connection if the master steps down.
func TestNothingRevealsAWriteBeforeItIsCommitted(t *testing.T) {
	t.Parallel()
	const events = "CONFIG SET notify-keyspace-events Eex \n "
	stories := map[string]struct {
		prepare string // by the witness, and committed
		wait    string // blocks the witness
		write   string
		read    string // by the witness, after the write
		counter string // of INFO, which shows that the node has acted by itself
		learns  string
	}{
		"a read":          {write: "SET k v", read: "GET k", learns: "v"},
		"a count of keys": {write: "SET k v", read: "DBSIZE", learns: ":1"},
		"a script's read": {write: "SET k v", read: `EVAL "return redis.call('GET', 'k')" 0`, learns: "v"},
		"a script's write": {
			write: `EVAL "redis.call('SET', 'k', 'v')" 0`, read: "EXISTS k", learns: ":1",
		},
		"a blocked pop":  {wait: "BLPOP k 0", write: "RPUSH k v", learns: "[k v]"},
		"a blocked read": {wait: "XREAD BLOCK 0 STREAMS k 0", write: "XADD k 1 f v", learns: "[[k ...]]"},
		"a message":      {prepare: "SUBSCRIBE news", write: "PUBLISH news v", learns: "[message news v]"},
		"an invalidation": {
			prepare: "HELLO 3 \n CLIENT TRACKING ON \n GET k", write: "SET k v", learns: ">[invalidate [k]]",
		},
		"an expiry": {
			prepare: events + "SUBSCRIBE __keyevent@0__:expired", write: "SET k v PX 1",
			counter: "expired_keys", learns: "[message ... k]",
		},
		"an eviction": {
			prepare: events + "SET k v \n SUBSCRIBE __keyevent@0__:evicted",
			write:   "CONFIG SET maxmemory 1 maxmemory-policy allkeys-random",
			counter: "evicted_keys", learns: "[message ... k]",
		},
	}
	for name, story := range stories {
		for _, committed := range []bool{true, false} {
			t.Run(name+"/committed="+strconv.FormatBool(committed), func(t *testing.T) {
				node, addr := lead(t)
				witness, writer, probe := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.Dial(t, addr)
				node.Commit(math.MaxInt64)
				witness.Play(story.prepare)
				before := node.Status().Offset
				node.Commit(before)
				if story.wait != "" {
					witness.Send(story.wait)
					probe.AwaitInfo("blocked_clients", "1")
				}
				writer.Send(story.write)
				testkit.Until(t, "the write has run", func() bool { return node.Status().Offset > before })
				if story.read != "" {
					// Commands run in order, so the name shows that the read has run.
					witness.Send(story.read, "CLIENT SETNAME done")
					probe.Await("CLIENT LIST", "...name=done...")
				}
				if story.counter != "" {
					probe.AwaitInfo(story.counter, "1")
				}
				if committed {
					node.Commit(math.MaxInt64)
					witness.WantNext(story.learns)
				} else {
					node.Hold(nil)
					witness.WantClosed()
				}
			})
		}
	}
}

func TestMasterWithoutALeaseShowsNoData(t *testing.T) {
	t.Parallel()
	node, addr := lead(t)
	node.Commit(math.MaxInt64)
	c := testkit.Dial(t, addr)
	c.Play(`SET k v
		FUNCTION LOAD "#!lua name=lib\nredis.register_function{function_name='f', callback=function() return 1 end, flags={'no-writes'}}" => lib`)
	node.ServeUntil(time.Time{})
	for _, read := range []string{
		"GET k", "DBSIZE", `EVAL "return redis.call('GET', 'k')" 0`, "FUNCTION LIST", "FUNCTION DUMP", "FCALL f 0", "FCALL absent 0",
	} {
		c.Want(read, "-MASTERDOWN ...")
	}
}

func TestMemberKeepsItsDataTrueToItsStream(t *testing.T) {
	t.Parallel()
	node, addr := lead(t)
	node.Commit(math.MaxInt64)
	testkit.Dial(t, addr).Play(`
		SAVE
		SET k v
		DEBUG RELOAD NOSAVE => -ERR ...not allowed in a group...
		DEBUG LOADAOF => -ERR ...not allowed in a group...
		DEBUG POPULATE 5 => -ERR ...not allowed in a group...
		KEYS * => [k]`)
}

func TestHeldNodeKeepsItsPlaceInTheStreamThroughASnapshot(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t)
	node, addr := hold(t)
	m, c, downstream := master.Client(), testkit.Dial(t, addr), testkit.Dial(t, addr)
	node.Follow(control.Source{Addr: master.Addr})
	c.AwaitInfo("master_link_status", "up")
	m.Play("SELECT 5 \n SET k 1 \n WAIT 1 0")

	// The snapshot is granted before the fence, and begins after it.
	c.Play("SELECT 5 \n CONFIG SET repl-diskless-sync yes repl-diskless-sync-delay 1")
	downstream.Want("REPLCONF capa eof", "+OK")
	downstream.Send("PSYNC ? -1")
	c.AwaitInfo("connected_slaves", "1")
	node.Hold(nil)
	c.AwaitInfo("slave0", "...state=online...")

	m.Want("SET k 2", "+OK")
	node.Follow(control.Source{Addr: master.Addr, TailOnly: true})
	m.Want("WAIT 1 0", ":1")
	c.Want("GET k", "2")
}

func TestAsyncMasterWaitsForNoReplica(t *testing.T) {
	t.Parallel()
	_, addr := lead(t)
	// The first append-only file is never finished, so it frees no reply either.
	testkit.Dial(t, addr).Play(`CONFIG SET write-ack async rdb-key-save-delay 1000000000
		SET k 1 => +OK
		CONFIG SET appendonly yes
		SET k 2 => +OK`)
}

func TestMemberThatCannotApplyAWriteSyncsAgain(t *testing.T) {
	t.Parallel()
	master, addr := hold(t)
	master.Lead([]byte("marker"), func(string) (control.Ack, error) { return master.Commit, nil })
	master.ServeUntil(time.Now().Add(time.Hour))
	member, memberAddr := hold(t)
	member.Follow(control.Source{Addr: addr, Credentials: "member"})
	c := testkit.Dial(t, addr)
	c.Want("SET k 1", "+OK")
	c.Want(`EVAL "redis.set_repl(redis.REPL_NONE) redis.call('SET', 'draft', 2) `+
		`redis.set_repl(redis.REPL_ALL) return redis.call('RENAME', 'draft', 'k')" 0`, "+OK")
	testkit.Dial(t, memberAddr).Want("GET k", "2")
}

func TestNodeThatIsVouchedForAnswersOnlyFromItsDisk(t *testing.T) {
	t.Parallel()
	for _, change := range []string{"appendonly no", "appendfsync everysec"} {
		for _, withdrawn := range []bool{true, false} {
			t.Run(change+"/withdrawn="+strconv.FormatBool(withdrawn), func(t *testing.T) {
				node, addr := lead(t)
				node.Commit(math.MaxInt64)
				c := testkit.Dial(t, addr)
				c.Want("CONFIG SET appendonly yes appendfsync always", "+OK")
				testkit.Until(t, "the log is on disk", func() bool { return node.Status().OnDisk > 0 })
				node.Vouch(true)
				c.Play("SET k 1 => +OK \n CONFIG SET " + change)
				before := node.Status().Offset
				c.Send("SET k 2")
				testkit.Until(t, "the write has run", func() bool { return node.Status().Offset > before })
				if withdrawn {
					node.Vouch(false)
					c.WantNext("+OK")
				} else {
					node.Hold(nil)
					c.WantClosed()
				}
			})
		}
	}
}
