package commands

import (
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// follow makes a server the replica of a new Redis, and returns a client of each.
func follow(t *testing.T, server *testkit.Server) (master, replica *testkit.Client) {
	upstream := testkit.Redis(t, quickSync)
	replica = server.Client()
	replica.Want("REPLICAOF 127.0.0.1 "+strconv.Itoa(upstream.Port), "+OK")
	replica.AwaitInfo("master_link_status", "up")
	return upstream.Client(), replica
}

func TestWritableReplicaExpiresItsOwnKeys(t *testing.T) {
	onBoth(t, func(t *testing.T, server *testkit.Server) {
		_, replica := follow(t, server)
		replica.Play(`
			CONFIG SET replica-read-only no
			SET lasting v EX 10000
			SET brief v PX 1`)
		replica.AwaitInfo("expired_keys", "1")
		replica.Want("DBSIZE", ":1")
	})
}

func TestCountingOnAReplicaLeavesTheSketchAlone(t *testing.T) {
	t.Parallel()
	master, replica := follow(t, testkit.PicketServer(t))
	master.Want("PFADD h a b c", ":1")
	replica.Await("PFCOUNT h", ":3")
	replica.Want("GET h", master.Do("GET h"))
}

func TestScriptFlagsOnAReplica(t *testing.T) {
	onBoth(t, func(t *testing.T, server *testkit.Server) {
		server.Client().Play(`
			CONFIG SET min-replicas-to-write 1
			EVAL "#!lua\nreturn 1" 0 => -NOREPLICAS ...
			EVAL "return redis.call('SET', 'k', 1)" 0 => -NOREPLICAS ...
			EVAL "return redis.call('GET', 'k')" 0 => nil
			CONFIG SET min-replicas-to-write 0`)
		master, replica := follow(t, server)
		replica.Play(`
			EVAL "#!lua flags=no-writes\nreturn redis.call('GET', 'k')" 0 => nil
			EVAL "#!lua\nreturn 1" 0 => -READONLY ...
			EVAL "return redis.call('SET', 'k', 1)" 0 => -READONLY ... script: ...
			CONFIG SET replica-serve-stale-data no`)
		master.Send("SHUTDOWN NOSAVE")
		replica.AwaitInfo("master_link_status", "down")
		replica.Play(`
			EVAL "return 1" 0 => -MASTERDOWN ...
			EVAL "#!lua flags=no-writes\nreturn 1" 0 => -MASTERDOWN ...
			EVAL "#!lua flags=no-writes,allow-stale\nreturn redis.call('ECHO', 'a')" 0 => a
			EVAL "#!lua flags=no-writes,allow-stale\nreturn redis.call('GET', 'k')" 0 => -ERR Can not execute the command on a stale replica ...`)
	})
}

// A script that has written may finish, though the replicas that it needed go.
func TestScriptOutlivesItsReplicas(t *testing.T) {
	onBoth(t, func(t *testing.T, server *testkit.Server) {
		c, runner := server.Client(), server.Client()
		replica := testkit.Redis(t, "replicaof 127.0.0.1 "+strconv.Itoa(server.Port)).Client()
		c.Want("CONFIG SET min-replicas-to-write 1 busy-reply-threshold 1", "+OK")
		c.Await("SET k 0", "+OK")
		runner.Send(`EVAL "redis.call('INCR', 'k'); ` +
			`while not redis.call('INFO', 'replication'):find('connected_slaves:0') do end; ` +
			`return redis.call('INCR', 'k')" 0`)
		c.Await("PING", "-BUSY ...")
		replica.Want("REPLICAOF NO ONE", "+OK")
		runner.WantNext(":2")
	})
}
