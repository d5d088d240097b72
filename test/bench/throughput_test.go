package bench

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/picket-ha/picket/internal/resp"
)

const perSecond = "k/s"

func BenchmarkCommands(b *testing.B) {
	compare(b, func(t trial) {
		s := t.startServer()
		for _, command := range []string{"SET", "GET"} {
			t.record(command, perSecond, t.redisBenchmark(s, command, 1))
		}
		for _, command := range []string{"SET", "GET", "INCR", "LPUSH", "HSET", "SADD", "ZADD"} {
			t.record(command+" at depth 16", perSecond, t.redisBenchmark(s, command, 16))
		}
	})
}

// Redis replicates asynchronously in every row.
func BenchmarkReplicated(b *testing.B) {
	for _, writeAck := range []string{"quorum", "async"} {
		b.Run(writeAck, func(b *testing.B) {
			compare(b, func(t trial) {
				master, work := t.startSite(writeAck).master, fmt.Sprintf("SET with two replicas, `%s`", writeAck)
				t.record(work, perSecond, t.redisBenchmark(master, "SET", 1))
				t.record(work+", at depth 16", perSecond, t.redisBenchmark(master, "SET", 16))
			})
		})
	}
}

// Redis gets the two commands in one round trip, which is its best case.
func BenchmarkWait(b *testing.B) {
	setAndWait := func(request []byte, n int) ([]byte, int) {
		request, _ = set(request, n)
		return resp.AppendCommand(request, "WAIT", "1", "0"), 2
	}
	compare(b, func(t trial) {
		write := [...]script{picket: set, redis: setAndWait}[t.side]
		t.record("SET under `quorum`, against SET and WAIT 1", perSecond, t.rate(t.startSite("quorum").master, write))
	})
}

// Both sides are Picket here.
func BenchmarkMostlyReads(b *testing.B) {
	mix := func(request []byte, n int) ([]byte, int) {
		if rand.IntN(20) == 0 {
			return set(request, n)
		}
		return resp.AppendCommand(request, "GET", key(n)), 1
	}
	compare(b, func(t trial) {
		master := t.startGroup([...]string{"quorum", "async"}[t.side]).master
		t.fill(master, hotKeys, set)
		t.record("95% GET under `quorum`, against Picket under `async`", perSecond, t.rate(master, mix))
	})
}
