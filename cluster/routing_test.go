package cluster_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// Of two masters, the first has the slots of {b} and {c}, 3300 and 7365, and the
// second that of {a}, 15495.

func startNodes(t *testing.T, count int, conf ...string) (nodes []*testkit.ClusterNode) {
	t.Helper()
	for range count {
		nodes = append(nodes, testkit.StartClusterNode(t, testkit.PicketServer, conf...))
	}
	return nodes
}

// shards is two masters and a replica of the first.
type shards struct {
	first, second, replica *testkit.ClusterNode
	names                  *strings.Replacer
}

func (s *shards) play(c *testkit.Client, script string) { c.Play(s.names.Replace(script)) }

// TestRoutingIsRedis tells each story to Redis too, which shows that it is the right one.
func TestRoutingIsRedis(t *testing.T) {
	t.Parallel()
	for _, server := range servers {
		t.Run(server.name, func(t *testing.T) {
			t.Parallel()
			start := server.start
			s := &shards{first: testkit.StartClusterNode(t, start), second: testkit.StartClusterNode(t, start), replica: testkit.StartClusterNode(t, start)}
			s.names = strings.NewReplacer("$first", s.first.Addr, "$second", s.second.Addr, "$1", s.first.ID, "$2", s.second.ID,
				"$port", fmt.Sprint(s.second.Port))
			testkit.Form(t, 2, s.first, s.second, s.replica)
			s.keysDecide()
			s.badCommandsAreRefused()
			s.aReplicaServesThoseWhoAsk()
			s.messagesCrossNodes()
			s.aSlotMoves()
		})
	}
}

func (s *shards) keysDecide() {
	s.play(s.first.Client(), `
		CLUSTER KEYSLOT x{a}y => :15495
		MSET {b}1 1 {b}2 2 => +OK
		APPEND {b}1 `+strings.Repeat("x", 500)+`
		RENAME {b}2 {b}3
		CLUSTER COUNTKEYSINSLOT 3300 => :2
		DEL {b}1 => :1
		CLUSTER GETKEYSINSLOT 3300 10 => [...{b}3...]
		GET a => -MOVED 15495 $second
		MGET b c => -CROSSSLOT Keys in request don't hash to the same slot
		MULTI
		GET b => +QUEUED
		GET c => +QUEUED
		EXEC => -CROSSSLOT ...
		MULTI
		GET a => -MOVED 15495 $second
		EXEC => -EXECABORT ...
		EVAL "return 1" 1 a => -MOVED 15495 $second
		EVAL "return redis.call('get', 'a')" 0 => -ERR Script attempted to access a non local key in a cluster node...
		EVAL "redis.call('get', 'c') return 1" 1 b => :1
		EVAL "#!lua\nredis.call('get', 'b') return redis.call('get', 'c')" 1 b => -ERR Script attempted to access keys that do not hash to the same slot...
		EVAL "#!lua flags=no-cluster\nreturn 1" 0 => -ERR Can not run script on cluster, 'no-cluster' flag is set.
		SELECT 0 => +OK
		SELECT 1 => -ERR SELECT is not allowed in cluster mode
		MOVE b 1 => -ERR MOVE is not allowed in cluster mode
		SWAPDB 0 1 => -ERR SWAPDB is not allowed in cluster mode
		SORT b BY w* => -ERR BY option of SORT denied in Cluster mode.
		SORT b GET w* => -ERR GET option of SORT denied in Cluster mode.
		SORT b BY nosort => []
		REPLICAOF NO ONE => -ERR REPLICAOF not allowed in cluster mode.
		INFO => ...redis_mode:cluster...cluster_enabled:1...
		DEBUG RELOAD
		CLUSTER COUNTKEYSINSLOT 3300 => :1
		FLUSHALL
		CLUSTER COUNTKEYSINSLOT 3300 => :0`)
}

func (s *shards) badCommandsAreRefused() {
	s.play(s.first.Client(), `
		CLUSTER ADDSLOTS 1 => -ERR Slot 1 is already busy
		CLUSTER DELSLOTS 16384 => -ERR Invalid or out of range slot
		CLUSTER DELSLOTS 1 1 => -ERR Slot 1 specified multiple times
		CLUSTER DELSLOTSRANGE 2 1 => -ERR start slot number 2 is greater than end slot number 1
		CLUSTER COUNTKEYSINSLOT -1 => -ERR Invalid slot
		CLUSTER GETKEYSINSLOT 1 -1 => -ERR Invalid slot or number of keys
		CLUSTER SETSLOT 15495 MIGRATING $2 => -ERR I'm not the owner of hash slot 15495
		CLUSTER SETSLOT 1 IMPORTING $2 => -ERR I'm already the owner of hash slot 1
		CLUSTER SETSLOT 1 NODE nobody => -ERR Unknown node nobody
		CLUSTER SETSLOT 1 ELSE => -ERR Invalid CLUSTER SETSLOT action...
		CLUSTER MEET nowhere 1 => -ERR Invalid node address specified: nowhere:1
		CLUSTER FORGET $1 => -ERR I tried hard but I can't forget myself...
		CLUSTER REPLICATE $2 => -ERR To set a master the node must be empty and without assigned slots.
		CLUSTER FAILOVER => -ERR You should send CLUSTER FAILOVER to a replica
		CLUSTER SET-CONFIG-EPOCH 5 => -ERR The user can assign a config epoch only when...
		SET b 1
		CLUSTER RESET => -ERR CLUSTER RESET can't be called with master nodes containing keys`)
}

func (s *shards) aReplicaServesThoseWhoAsk() {
	c := s.replica.Client()
	c.Await("DBSIZE", ":1")
	s.play(c, `
		GET b => -MOVED 3300 $first
		READONLY
		GET a => -MOVED 15495 $second
		SET b 2 => -MOVED 3300 $first`)
	c.Await("GET b", "1")
	s.play(c, `
		RESET
		GET b => -MOVED 3300 $first`)
}

func (s *shards) messagesCrossNodes() {
	listener, large := s.replica.Client(), strings.Repeat("m", 100<<10)
	listener.Want("SSUBSCRIBE a", "-MOVED 15495 "+s.second.Addr)
	listener.Want("SSUBSCRIBE b", "[ssubscribe b :1]")
	listener.Want("SUBSCRIBE news", "[subscribe news :1]")
	publisher := s.first.Client()
	publisher.Want("PUBLISH news "+large, ":0")
	publisher.Want("SPUBLISH b once", ":0")
	listener.WantNext("[message news " + large + "]")
	listener.WantNext("[smessage b once]")
	s.second.Client().Want("PUBLISH news afar", ":0")
	listener.WantNext("[message news afar]")
}

func (s *shards) aSlotMoves() {
	source, target, waiter, listener := s.first.Client(), s.second.Client(), s.first.Client(), s.first.Client()
	waiter.Send("BLPOP {c}list 0")
	listener.Want("SSUBSCRIBE c", "[ssubscribe c :1]")
	source.AwaitInfo("blocked_clients", "1")
	s.play(target, "CLUSTER SETSLOT 7365 IMPORTING $1")
	s.play(source, `
		MSET {c}1 1 {c}2 2
		CLUSTER SETSLOT 7365 MIGRATING $2
		CLUSTER NODES => ...[7365->-$2]...
		MIGRATE 127.0.0.1 $port {c}1 0 60000 => +OK
		GET {c}1 => -ASK 7365 $second
		GET {c}2 => 2
		MGET {c}1 {c}2 => -TRYAGAIN ...
		CLUSTER SETSLOT 7365 NODE $2 => -ERR Can't assign hashslot 7365 to a different node while I still hold keys for this hash slot.`)
	s.play(target, `
		ASKING
		GET {c}1 => 1
		GET {c}1 => -MOVED 7365 $first
		ASKING
		MGET {c}1 {c}2 => -TRYAGAIN ...
		ASKING
		MULTI
		GET {c}1
		INCR {c}1
		EXEC => [1 :2]
		CLUSTER SETSLOT 7365 NODE $2`)
	// The source learns by the bus, and drops the key that was left behind.
	waiter.WantNext("-MOVED 7365 " + s.second.Addr)
	listener.WantNext("[sunsubscribe c :0]")
	source.Await("CLUSTER COUNTKEYSINSLOT 7365", ":0")
	target.Want("GET {c}1", "2")
}

func TestAClusterIsDownUntilEverySlotIsServed(t *testing.T) {
	t.Parallel()
	c := startNodes(t, 1)[0].Client()
	c.Await("GET a", "-CLUSTERDOWN Hash slot not served")
	c.Play(`
		CLUSTER ADDSLOTS 15495
		GET a => -CLUSTERDOWN The cluster is down
		CONFIG SET cluster-allow-reads-when-down yes
		GET a => nil
		SET a 1 => -CLUSTERDOWN The cluster is down and only accepts read commands
		CONFIG SET cluster-require-full-coverage no cluster-announce-ip 127.0.0.9 cluster-announce-port 7777`)
	c.Await("SET a 1", "+OK")
	c.Await("CLUSTER SLOTS", "[[:15495 :15495 [127.0.0.9 :7777 ...]]]")
}
