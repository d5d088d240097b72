package bench

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// rest is how long a server is left alone before its memory is read.
const rest = 3 * time.Second

func BenchmarkMemory(b *testing.B) {
	compare(b, func(t trial) {
		s := t.startServer()
		t.fill(s, million, set)
		t.record("Resident memory, 1M keys", "MB", t.resident(s))
		for _, passes := range []int{1, 4} {
			t.fill(s, passes*million, func(request []byte, n int) ([]byte, int) {
				// Lengths change, so that values cannot all be written in place.
				return resp.AppendCommand(request, "SET", key(n%million), value[:32+(n+n/million*17)%33]), 1
			})
			t.record(fmt.Sprintf("The same after %dM more overwrites", passes), "MB", t.resident(s))
		}
		s.Client().Want("FLUSHALL", "+OK")
		time.Sleep(rest)
		t.record("The same, 3 s after FLUSHALL", "MB", t.resident(s))
	})
}

func BenchmarkSmallCollections(b *testing.B) {
	// Each of the ten elements is a short name, with a number for its value or score.
	elements := map[string]func(name, number string) []string{
		"HSET":  func(name, number string) []string { return []string{name, number} },
		"SADD":  func(name, _ string) []string { return []string{name} },
		"ZADD":  func(name, number string) []string { return []string{number, name} },
		"RPUSH": func(name, _ string) []string { return []string{name} },
	}
	compare(b, func(t trial) {
		for _, kind := range [][2]string{{"hashes", "HSET"}, {"sets", "SADD"}, {"sorted sets", "ZADD"}, {"lists", "RPUSH"}} {
			s := t.startServer()
			t.fill(s, 100_000, func(request []byte, n int) ([]byte, int) {
				words := []string{kind[1], key(n)}
				for i := range 10 {
					words = append(words, elements[kind[1]](fmt.Sprint("element:", i), strconv.Itoa(n+i))...)
				}
				return resp.AppendCommand(request, words...), 1
			})
			t.record("Resident memory, 100k "+kind[0]+" of 10", "MB", t.resident(s))
		}
	})
}
