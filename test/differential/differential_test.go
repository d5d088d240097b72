// Package differential checks Picket against Redis with random commands. For a
// longer search than the default:
//
//	go test ./test/differential -seeds 200 -steps 20000
package differential

import (
	"flag"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

var (
	firstSeed = flag.Int("seed", 1, "the first seed")
	seeds     = flag.Int("seeds", 2, "how many seeds to run; odd ones speak RESP3")
	steps     = flag.Int("steps", 4000, "commands, transactions and scripts for each seed")
)

// conf has limits that the few members in play cross often.
const conf = `enable-debug-command yes
hash-max-listpack-entries 8
zset-max-listpack-entries 8
set-max-intset-entries 8
hll-sparse-max-bytes 400
stream-node-max-entries 4
stream-node-max-bytes 0`

func eachSeed(t *testing.T, run func(t *testing.T, seed int)) {
	t.Parallel()
	for i := range *seeds {
		t.Run(fmt.Sprint("seed=", *firstSeed+i), func(t *testing.T) {
			t.Parallel()
			run(t, *firstSeed+i)
		})
	}
}

func TestPicketAnswersAndKeepsWhatRedisDoes(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed int) {
		redis := testkit.Redis(t, conf)
		picket := testkit.PicketServer(t, conf, "appendonly yes", "appendfsync no")
		picketReplica := follow(t, testkit.PicketServer, picket)
		redisReplica := follow(t, testkit.Redis, picket)

		compareSteps(t, seed, redis, picket)

		want := readContents(redis.Client())
		requireContents(t, "Picket", picket, want)
		catchUp(picketReplica, picket)
		requireContents(t, "a replica", picketReplica, want)
		catchUp(redisReplica, picket)
		requireEqual(t, "a Redis replica", readContents(redisReplica.Client()).withoutLag(), want.withoutLag())

		picketReplica.Client().Want("DEBUG RELOAD", "+OK")
		requireContents(t, "a reloaded snapshot", picketReplica, want)
		if code := picket.Stop(); code != 0 {
			t.Fatalf("Picket exits with %d", code)
		}
		requireSound(t, "redis-check-rdb", filepath.Join(picketReplica.Dir, "dump.rdb"))
		requireSound(t, "redis-check-aof", filepath.Join(picket.Dir, "appendonlydir", "appendonly.aof.manifest"))
		picket.Restart()
		picket.Client().AwaitInfo("loading", "0")
		requireContents(t, "a replayed append-only file", picket, want)
	})
}

func TestDataPassesThroughPicketUnchanged(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed int) {
		source := testkit.Redis(t, conf)
		g, writer := newGenerator(t, seed), source.Client()
		write := func() {
			for range *steps / 2 {
				g.step().run(writer)
			}
		}
		requireDigest := func(how string, end *testkit.Server) {
			catchUp(end, source)
			if got, want := end.Client().Do("DEBUG DIGEST"), source.Client().Do("DEBUG DIGEST"); got != want {
				t.Errorf("%s, the digest is %s, want %s", how, got, want)
				requireContents(t, "the far end", end, readContents(source.Client()))
			}
		}

		write()
		picket := follow(t, testkit.PicketServer, source)
		end := follow(t, testkit.Redis, picket)
		requireDigest("by snapshot", end)
		write()
		requireDigest("by stream", end)
		// A replica passes the stream on as it came. Only a new snapshot shows
		// what Picket made of it.
		requireDigest("by stream and then snapshot", follow(t, testkit.Redis, picket))
	})
}

func follow(t *testing.T, start func(testing.TB, ...string) *testkit.Server, master *testkit.Server) *testkit.Server {
	replica := start(t, conf, fmt.Sprint("replicaof 127.0.0.1 ", master.Port))
	replica.Client().AwaitInfo("master_link_status", "up")
	return replica
}

func catchUp(replica, master *testkit.Server) {
	mark := fmt.Sprint(replica.Port, "-", master.Client().Info("master_repl_offset"))
	master.Client().Play("SELECT 9\nSET mark " + mark)
	c := replica.Client()
	c.Want("SELECT 9", "+OK")
	c.Await("GET mark", mark)
}

func requireSound(t *testing.T, checker, path string) {
	t.Helper()
	if output, code := testkit.Run(t, testkit.Need(t, checker), path); code != 0 {
		t.Errorf("%s refuses %s:\n%s", checker, filepath.Base(path), output)
	}
}

func requireContents(t *testing.T, who string, server *testkit.Server, want contents) {
	t.Helper()
	requireEqual(t, who, readContents(server.Client()), want)
}

func requireEqual(t *testing.T, who string, got, want contents) {
	t.Helper()
	if key, found := firstDifference(got, want); found {
		t.Errorf("in %s, key %q:\n%s", who, key, contrast(got[key], want[key]))
	}
}

// contrast shows two texts around the place where they part.
func contrast(got, want string) string {
	same := 0
	for same < min(len(got), len(want)) && got[same] == want[same] {
		same++
	}
	from := max(same-120, 0)
	return fmt.Sprintf("got  %.300s\nwant %.300s", got[from:], want[from:])
}

// compareSteps stops at the first difference, after which the data may differ.
func compareSteps(t *testing.T, seed int, redisServer, picketServer *testkit.Server) {
	redis, picket := observe(redisServer, seed), observe(picketServer, seed)
	g := newGenerator(t, seed)
	for i := range *steps {
		s := g.step()
		if want, got := redis.outcome(s), picket.outcome(s); got != want {
			t.Fatalf("step %d, %s %.40q:\n%s", i, s.way, s.commands, contrast(got, want))
		}
	}
}

// observer sends steps to a server and hears its keyspace events.
type observer struct{ client, subscriber *testkit.Client }

func observe(server *testkit.Server, seed int) observer {
	o := observer{server.Client(), server.Client()}
	if seed%2 == 1 {
		o.client.Do("HELLO 3")
	}
	// All classes but that of expiry, which happens when it will.
	o.client.Want("CONFIG SET notify-keyspace-events Eg$lshztn", "+OK")
	o.subscriber.Do("PSUBSCRIBE *")
	return o
}

// outcome is the replies to a step and the events that it causes.
func (o observer) outcome(s step) string {
	outcome := s.run(o.client)
	o.client.Want("PUBLISH end-of-step x", ":1")
	for {
		message := o.subscriber.ReadValue().Items
		if string(message[2].Text) == "end-of-step" {
			return outcome
		}
		outcome += fmt.Sprintf(" %s %q", message[2].Text, message[3].Text)
	}
}
