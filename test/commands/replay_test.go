package commands

import (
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
