package bench

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

// watch records the longest that another client waits while work runs.
func (t trial) watch(s *testkit.Server, what string, work func()) {
	t.record("Longest stall "+what, "ms", t.drive(s, prober, work).quantile(1))
}

func (t trial) timed(what string, work func()) {
	began := time.Now()
	work()
	t.record(what, "s", time.Since(began).Seconds())
}

func BenchmarkManyKeys(b *testing.B) {
	for _, millions := range []int{1, 10} {
		size := fmt.Sprint(millions, "M keys")
		b.Run(size, func(b *testing.B) {
			compare(b, func(t trial) {
				s := t.startServer()
				t.watch(s, "while growing to "+size, func() {
					t.timed("Writing "+size, func() { t.fill(s, millions*million, set) })
				})
				if millions > 1 {
					t.record("Resident memory, "+size, "MB", t.resident(s))
					t.record("Full sync of "+size, "s", t.fullSync(s).Seconds())
				}
				t.watch(s, "in FLUSHALL of "+size, func() {
					s.Client().Want("FLUSHALL", "+OK")
					time.Sleep(time.Second) // for the collection that follows
				})
			})
		})
	}
}

func BenchmarkMassExpiry(b *testing.B) {
	compare(b, func(t trial) {
		s := t.startServer()
		at := time.Now().Add(4 * time.Second)
		deadline := strconv.FormatInt(at.UnixMilli(), 10)
		t.fill(s, million, func(request []byte, n int) ([]byte, int) {
			return resp.AppendCommand(request, "SET", key(n), value, "PXAT", deadline), 1
		})
		t.watch(s, "while 1M keys expire at once", func() { s.Client().Await("DBSIZE", ":0") })
		t.record("Removing those keys", "s", time.Since(at).Seconds())
	})
}

func BenchmarkLargeCollections(b *testing.B) {
	// Scores arrive in no order.
	add := func(request []byte, n int) ([]byte, int) {
		request = resp.AppendCommand(request, "HSET", "hash", key(n), value)
		request = resp.AppendCommand(request, "SADD", "set", key(n))
		request = resp.AppendCommand(request, "ZADD", "zset", strconv.Itoa(n*7919%million), key(n))
		return resp.AppendCommand(request, "RPUSH", "list", value), 4
	}
	for _, members := range []int{million / 10, million} {
		size := fmt.Sprint(members/1000, "k members")
		b.Run(size, func(b *testing.B) {
			compare(b, func(t trial) {
				s := t.startServer()
				t.watch(s, "while growing to "+size, func() {
					t.timed("Writing a hash, set, sorted set and list of "+size, func() { t.fill(s, members, add) })
				})
				t.record("Resident memory, those four of "+size, "MB", t.resident(s))
			})
		})
	}
}
