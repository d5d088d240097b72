package commands

import (
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// Redis grows the string too, but tells its replicas nothing.
func TestFailedBitfieldStillGrowsTheReplica(t *testing.T) {
	t.Parallel()
	pairing{master: testkit.PicketServer, replica: testkit.Redis}.check(t, func(master *testkit.Server) {
		master.Client().Play(`
			BITFIELD grown OVERFLOW FAIL SET u2 100 9 => [nil]
			STRLEN grown => :13`)
	})
}

func TestReplicaTakesWhatOnlyRedisWouldPropagate(t *testing.T) {
	t.Parallel()
	pairing{master: testkit.Redis, replica: testkit.PicketServer}.check(t, func(master *testkit.Server) {
		master.Client().Play(`
			PFADD damaged a
			APPEND damaged "\x80"
			PFADD damaged b => :1
			DEL damaged

			XGROUP CREATE s wrapped 0 MKSTREAM ENTRIESREAD 9223372036854775807
			XADD s 1 f v
			XREADGROUP GROUP wrapped c NOACK STREAMS s >`)
	})
}

// Among unequal scores an interval of members is arbitrary, but a replica must
// get the same one.
func TestReplicaAgreesOnAnIntervalOfMembers(t *testing.T) {
	t.Parallel()
	server := testkit.PicketServer(t, quickSync)
	master := server.Client()
	master.Do(`EVAL "for i = 1, 3000 do redis.call('ZADD', 'z', i * 7919 % 1000, 'm' .. i * 31337 % 5003) end" 0`)
	replica := testkit.PicketServer(t, "replicaof 127.0.0.1 "+strconv.Itoa(server.Port)).Client()
	replica.AwaitInfo("master_link_status", "up")
	master.Play(`
		ZRANGESTORE stored z [m2 [m6 BYLEX
		ZRANGESTORE limited z [m6 [m2 BYLEX REV LIMIT 3 5 => :5
		SET emptied v
		ZRANGESTORE emptied z - - BYLEX => :0
		ZREMRANGEBYLEX z [m3 [m7
		WAIT 1 0 => :1`)
	for _, key := range []string{"z", "stored", "limited", "emptied"} {
		replica.Want("ZRANGE "+key+" 0 -1", master.Do("ZRANGE "+key+" 0 -1"))
	}
}

// A reply that has passed its limit takes no entry, so no delivery tells of the consumer.
func TestConsumerOfAnOverflowingReadReachesTheReplica(t *testing.T) {
	t.Parallel()
	pairing{master: testkit.PicketServer, replica: testkit.PicketServer}.check(t, func(master *testkit.Server) {
		c := master.Client()
		c.Play(`
			SETRANGE big 2000000 x
			XGROUP CREATE s g 0 MKSTREAM
			XADD s 1 f v
			CONFIG SET client-output-buffer-limit "normal 1mb 0 0"
			MULTI
			GET big
			XREADGROUP GROUP g c STREAMS s >`)
		c.Send("EXEC")
		c.WantClosed()
		master.Client().Want("DEL big", ":1")
	})
}
