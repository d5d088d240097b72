package server_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestInlineAndPipelinedCommands(t *testing.T) {
	t.Parallel()
	c := testkit.PicketServer(t).Client()
	c.Write("PING\r\n\r\nSET k \"a b\"\n*2\r\n$3\r\nGET\r\n$1\r\nk\r\n" + strings.Repeat("INCR n\r\n", 20_000))
	c.WantNext("+PONG")
	c.WantNext("+OK")
	c.WantNext(`"a b"`)
	for i := range 20_000 {
		c.WantNext(":" + strconv.Itoa(i+1))
	}
}

func TestProtocolErrorClosesThatConnectionOnly(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t)
	bystander := s.Client()
	for _, garbage := range []string{"*x\r\n", "*1\r\n:1\r\n", "*1\r\n$-5\r\n", "*1\r\n$9999999999\r\n", "SET \"open\r\n"} {
		c := s.Client()
		c.Write("PING\r\n" + garbage)
		c.WantNext("+PONG")
		c.WantNext("-ERR Protocol error...")
		c.WantClosed()
	}
	bystander.Want("PING", "+PONG")
}

func TestNothingRunsBeforeAuthentication(t *testing.T) {
	t.Parallel()
	for _, start := range []starter{testkit.PicketServer, testkit.PicketSentinel} {
		s := start(t, "requirepass secret")
		c, admin := s.Client(), s.Client()
		admin.Want("HELLO 3 AUTH default secret", "{server redis version 7.0.15 proto :3 ...}")
		for _, name := range admin.Call("COMMAND", "LIST").Items {
			words := strings.Split(string(name.Text), "|")
			if slices.Contains([]string{"auth", "hello", "quit", "reset"}, words[0]) {
				continue
			}
			for range 9 { // until the arity fits
				reply := testkit.Render(c.Call(words...))
				if testkit.Matches(reply, "-NOAUTH...") || testkit.Matches(reply, "-EXECABORT...NOAUTH...") {
					break
				}
				if !testkit.Matches(reply, "-ERR ...") {
					t.Errorf("%q is answered with %s", words, reply)
				}
				words = append(words, "0")
			}
		}
		c.Play("HELLO 3 => -NOAUTH... \n AUTH wrong => -WRONGPASS... \n AUTH secret => +OK \n PING => +PONG \n RESET \n PING => -NOAUTH...")
	}
}

func TestDataUserCannotTouchReplication(t *testing.T) {
	t.Parallel()
	c := testkit.PicketServer(t, "user app on >pw ~* &* +@all -@admin -@dangerous").Client()
	c.Play(`
		AUTH app pw
		PSYNC ? -1 => -NOPERM...
		SYNC => -NOPERM...
		REPLCONF ACK 99 => -NOPERM...
		REPLICAOF 127.0.0.1 1 => -NOPERM...
		PUBLISH __picket__:marker forged => -ERR that channel is reserved...
		EVAL "return redis.call('publish', '__picket__:marker', 'forged')" 0 => -ERR that channel is reserved...`)
}

func TestTransactions(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t)
	c, other := s.Client(), s.Client()
	c.Play(`
		MULTI
		SET k text => +QUEUED
		INCR k
		GET k
		EXEC => [+OK -ERR value is not an integer or out of range text]
		MULTI
		NOSUCH => -ERR unknown command...
		DEL k
		EXEC => -EXECABORT...
		WATCH k`)
	other.Want("APPEND k !", ":5")
	c.Play("MULTI \n DEL k \n EXEC => nil \n GET k => text!")
}

// Redis Sentinel changes a role this way, and never reads the replies.
func TestSentinelsTransactionChangesTheRole(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, replicaOf(testkit.Port(t)), "replica-serve-stale-data no")
	c, application := s.Client(), s.Client()
	application.Want("GET k", "-MASTERDOWN...")
	c.Play("MULTI \n SLAVEOF NO ONE \n CONFIG REWRITE \n CLIENT KILL TYPE normal \n CLIENT KILL TYPE pubsub \n EXEC => [+OK +OK :... :0]")
	application.WantClosed()
	s.Restart()
	testkit.Await(t, s.Addr, "ROLE", "[master ...]")
}

func TestMessagesAndInvalidationsArePushed(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, "notify-keyspace-events KEA")
	c, writer := s.Client(), s.Client()
	c.Play("HELLO 3 \n CLIENT TRACKING ON \n GET k => nil \n PSUBSCRIBE __keyevent@*__:set => >[psubscribe ... :1]")
	writer.Want("SET k v", "+OK")
	c.WantNext(">[invalidate [k]]")
	c.WantNext(">[pmessage __keyevent@*__:set __keyevent@0__:set k]")
}

func TestScriptThatReadsIsTrackedByItsKeys(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t)
	c := s.Client()
	c.Play(`HELLO 3
		CLIENT TRACKING ON
		EVAL_RO "return 1" 1 unread
		EVAL "return redis.call('GET', 'undeclared')" 1 declared`)
	s.Client().Want("MSET unread 1 undeclared 1 declared 1", "+OK")
	c.WantNext(">[invalidate [undeclared]]")
	c.WantNext(">[invalidate [declared]]")
}

func TestEvictionIsAnnouncedBeforeTheReplyThatShowsIt(t *testing.T) {
	t.Parallel()
	c := testkit.PicketServer(t, "maxmemory-policy allkeys-random").Client()
	c.Play("HELLO 3 \n CLIENT TRACKING ON \n SET k v \n GET k => v")
	c.Send("CONFIG SET maxmemory 1", "GET k")
	c.WantNext("+OK")
	c.WantNext(">[invalidate [k]]")
	c.WantNext("nil")
}

func TestScriptMeantForTheDebuggerDoesNotRun(t *testing.T) {
	t.Parallel()
	testkit.PicketServer(t).Client().Play(`
		SCRIPT DEBUG YES
		EVAL "return redis.call('INCR', 'n')" 0 => [+<error> Picket has no Lua debugger...]
		SCRIPT DEBUG NO
		EVAL "return redis.call('INCR', 'n')" 0 => :1`)
}

func TestPortIsShutBeforeClientsAreClosed(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t)
	c := s.Client()
	c.Send("SHUTDOWN NOSAVE")
	if c.WantClosed(); testkit.Listening(s.Addr) {
		t.Error("the node still accepts connections")
	}
}

func TestSlowSubscriberLosesOnlyItsConnection(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, "client-output-buffer-limit pubsub 1mb 0 0")
	s.Client().Want("SUBSCRIBE news", "[subscribe news :1]")
	publisher, message := s.Client(), strings.Repeat("x", 200_000)
	testkit.Until(t, "the subscriber is dropped", func() bool { return publisher.Call("PUBLISH", "news", message).Int == 0 })
}

func TestBlockedClientsAreServedInTurn(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t)
	c, first, second := s.Client(), s.Client(), s.Client()
	first.Send("BLPOP q 0")
	c.AwaitInfo("blocked_clients", "1")
	second.Send("BLPOP q 0", "BLPOP q 0")
	c.AwaitInfo("blocked_clients", "2")
	c.Want("RPUSH q a b", ":2")
	first.WantNext("[q a]")
	second.WantNext("[q b]")
	c.AwaitInfo("blocked_clients", "1")
	c.Want(replicaOf(testkit.Port(t)), "+OK")
	second.WantNext("-UNBLOCKED...")
	second.WantClosed()
}

func TestPauseHoldsWritesBack(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t)
	c, writer := s.Client(), s.Client()
	c.Want("CLIENT PAUSE 3600000 WRITE", "+OK")
	writer.Send("SET k v")
	c.AwaitInfo("blocked_clients", "1")
	c.Play("GET k => nil \n CLIENT UNPAUSE")
	writer.WantNext("+OK")
}

func TestEviction(t *testing.T) {
	t.Parallel()
	master := testkit.PicketServer(t, "maxmemory 2mb")
	m, value := master.Client(), strings.Repeat("x", 50_000)
	_, r := follow(t, testkit.PicketServer, master.Port, "maxmemory 1", "maxmemory-policy allkeys-lru")
	fill := func(options ...string) (refused int) {
		for i := range 60 {
			if m.Call(append([]string{"SET", "key:" + strconv.Itoa(i), value}, options...)...).Err() != nil {
				refused++
			}
		}
		return refused
	}
	for _, policy := range strings.Fields("noeviction allkeys-lru allkeys-lfu allkeys-random volatile-lru volatile-lfu volatile-random volatile-ttl") {
		m.Play("FLUSHALL \n SET lasting 1 \n CONFIG SET maxmemory-policy " + policy)
		if refused := fill("EX", "1000"); (refused > 0) != (policy == "noeviction") {
			t.Errorf("%s refuses %d writes", policy, refused)
		}
		if !strings.HasPrefix(policy, "allkeys") {
			m.Want("GET lasting", "1")
		}
		testkit.Until(t, "the replica has evicted the same keys", func() bool { return r.Do("DEBUG DIGEST") == m.Do("DEBUG DIGEST") })
		if keys := m.Call("DBSIZE").Int; keys < 10 || keys > 25 {
			t.Errorf("%s keeps %d keys", policy, keys)
		}
	}
}

func TestObserversNeverShowSecrets(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, "slowlog-log-slower-than 0", "latency-monitor-threshold 1", "loglevel debug")
	c, monitor := s.Client(), s.Client()
	monitor.Want("MONITOR", "+OK")
	c.Play(`
		AUTH hunter2 => -ERR...
		HELLO 2 AUTH default hunter2
		CONFIG SET hz 20 masterauth hunter2
		ACL SETUSER app >hunter2
		EVAL "return redis.call('get', 'a\\nb')" 0
		DEBUG SLEEP 0.002
		LATENCY LATEST => [[command ...]...]
		LATENCY HISTOGRAM eval => [eval [calls :1 histogram_usec [... :1]]]
		SLOWLOG GET -1 => ...[CONFIG SET hz 20 masterauth ...redacted...]...`)
	monitor.WantNext(`+..."AUTH" "(redacted)"`)
	monitor.WantNext(`+..."HELLO" "2" "AUTH" "(redacted)" "(redacted)"`)
	monitor.WantNext(`+..."EVAL"...`)
	monitor.WantNext(`+... [0 lua] "get" "a\nb"`)
	if shown := c.Do("SLOWLOG GET -1") + c.Do("INFO everything") + s.Log(); strings.Contains(shown, "hunter2") {
		t.Errorf("the secret is shown: %s", shown)
	}
}

func TestConfigSurvivesARewrite(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t, "# the operator's note", "rename-command FLUSHALL WIPE")
	s.Client().Play(`
		CONFIG SET maxmemory 1gb hz nonsense => -ERR CONFIG SET failed (possibly related to argument 'hz')...
		CONFIG GET maxmemory => [maxmemory 0]
		CONFIG SET maxmemory 1gb masterauth "two words\nport 1"
		CONFIG REWRITE => +OK`)
	s.Restart()
	s.Client().Play(`
		CONFIG GET maxmemory => [maxmemory 1073741824]
		CONFIG GET masterauth => [masterauth "two words\nport 1"]
		FLUSHALL => -ERR unknown command...
		WIPE => +OK`)
	if !strings.Contains(testkit.ReadFile(t, s.Conf), "# the operator's note") {
		t.Error("the comment is gone")
	}
}

func TestEveryCommandThatNamesAChannelNeedsPermissionForIt(t *testing.T) {
	t.Parallel()
	s := testkit.PicketServer(t)
	s.Client().Want("ACL SETUSER app on nopass resetchannels &news +@all", "+OK")
	c := s.Client()
	c.Want("AUTH app any", "+OK")
	for _, call := range []string{"PUBLISH secret m", "SPUBLISH secret m", "SUBSCRIBE news secret", "SSUBSCRIBE news secret", "PSUBSCRIBE n*"} {
		c.Want(call, "-NOPERM ...channels...")
	}
	c.Play(`
		PUBLISH news secret => :0
		UNSUBSCRIBE secret => [unsubscribe secret :0]
		SUNSUBSCRIBE secret => [sunsubscribe secret :0]`)
}
