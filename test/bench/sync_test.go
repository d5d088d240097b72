package bench

import (
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
)

// fullSync returns once a new replica has all of the master's data.
func (t trial) fullSync(master *testkit.Server) time.Duration {
	replica := t.startServer()
	defer replica.Kill()
	c, began := replica.Client(), time.Now()
	c.Want(replicaOf(master), "+OK")
	c.AwaitInfo("master_link_status", "up")
	return time.Since(began)
}

func BenchmarkSnapshots(b *testing.B) {
	compare(b, func(t trial) {
		master := t.startServer()
		t.fill(master, million, set)
		t.record("Full sync of 1M keys", "s", t.fullSync(master).Seconds())

		writers, c := load{clients: clients, keys: million, script: set}, master.Client()
		saving := t.drive(master, writers, func() {
			c.Do("BGSAVE")
			c.AwaitInfo("rdb_bgsave_in_progress", "0")
		})
		t.record("p99.9 of SET during a snapshot", "ms", saving.quantile(0.999))
		syncing := t.drive(master, writers, func() { t.fullSync(master) })
		t.record("p99.9 of SET during a full sync", "ms", syncing.quantile(0.999))
	})
}
