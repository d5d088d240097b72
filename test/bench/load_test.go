package bench

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

const (
	clients = 50
	// hotKeys is how many keys the throughput trials spread over.
	hotKeys = 100_000
	million = 1_000_000
)

var value = strings.Repeat("v", 64)

// key has 16 bytes, as redis-benchmark's have.
func key(n int) string { return fmt.Sprintf("key:%012d", n) }

// script appends the commands of one round trip, and says how many they are.
type script func(request []byte, n int) ([]byte, int)

func set(request []byte, n int) ([]byte, int) {
	return resp.AppendCommand(request, "SET", key(n), value), 1
}

// redisBenchmark returns thousands of commands a second.
func (t trial) redisBenchmark(s *testkit.Server, command string, depth int) float64 {
	requests := 100_000 * min(depth, 10)
	output, code := testkit.Run(t, append([]string{testkit.Need(t, "redis-benchmark")}, strings.Fields(fmt.Sprintf(
		"-p %d -t %s -P %d -n %d -c %d -r %d -d %d --csv", s.Port, command, depth, requests, clients, hotKeys, len(value)))...)...)
	rows, err := csv.NewReader(strings.NewReader(output)).ReadAll()
	if code != 0 || err != nil || len(rows) != 2 {
		t.Fatalf("redis-benchmark: %s", output)
	}
	rate, _ := strconv.ParseFloat(rows[1][1], 64)
	return rate / 1000
}

// conn is a connection without any of a client library's costs.
type conn struct {
	net.Conn
	replies *bufio.Reader
}

func (t trial) dial(s *testkit.Server) conn {
	c := testkit.Dial(t, s.Addr).Conn
	return conn{c, bufio.NewReader(c)}
}

func (c conn) roundTrip(request []byte, commands int) error {
	if _, err := c.Write(request); err != nil {
		return err
	}
	for range commands {
		if reply, err := resp.ReadValue(c.replies); err != nil {
			return err
		} else if err := reply.Err(); err != nil {
			return err
		}
	}
	return nil
}

// fill runs a script for each number below count, in deep pipelines.
func (t trial) fill(s *testkit.Server, count int, write script) {
	c := t.dial(s)
	var request []byte
	for n := 0; n < count; {
		var commands, added int
		for request = request[:0]; n < count && len(request) < 32<<10; n++ {
			request, added = write(request, n)
			commands += added
		}
		if err := c.roundTrip(request, commands); err != nil {
			t.Fatal(err)
		}
	}
}

// load is clients that each run a script for a random number, again and again.
type load struct {
	clients, keys int
	pause         time.Duration
	script        script
}

// prober notices when commands stall, and adds next to no load.
var prober = load{clients: 1, keys: 1, pause: time.Millisecond, script: func(request []byte, _ int) ([]byte, int) {
	return resp.AppendCommand(request, "GET", "probe"), 1
}}

// latencies are those of every round trip, in ascending order.
type latencies []time.Duration

func (l latencies) quantile(q float64) float64 { return milliseconds(l[int(q*float64(len(l)-1))]) }

// drive keeps up a load while during runs.
func (t trial) drive(s *testkit.Server, l load, during func()) latencies {
	var running sync.WaitGroup
	var stopped atomic.Bool
	stop := func() { stopped.Store(true); running.Wait() }
	defer stop()
	each := make([]latencies, l.clients)
	for i := range each {
		c := t.dial(s)
		running.Go(func() {
			var request []byte
			var commands int
			for ; !stopped.Load(); time.Sleep(l.pause) {
				request, commands = l.script(request[:0], rand.IntN(l.keys))
				sent := time.Now()
				if err := c.roundTrip(request, commands); err != nil {
					t.Error(err)
					return
				}
				each[i] = append(each[i], time.Since(sent))
			}
		})
	}
	during()
	stop()
	all := slices.Concat(each...)
	slices.Sort(all)
	return all
}

// rate is thousands of round trips a second.
func (t trial) rate(s *testkit.Server, run script) float64 {
	const length = 2 * time.Second
	done := t.drive(s, load{clients: clients, keys: hotKeys, script: run}, func() { time.Sleep(length) })
	return float64(len(done)) / milliseconds(length)
}
