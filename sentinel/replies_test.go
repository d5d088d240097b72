package sentinel_test

import (
	"fmt"
	"maps"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

// volatile matches the values that depend on the moment, or on which agent is asked.
var volatile = regexp.MustCompile(`(last-[a-z-]+|info-refresh|role-reported-time|link-pending-commands|slave-repl-offset|down-time) -?\d+`)

func TestRepliesAreThoseOfRedisSentinel(t *testing.T) {
	t.Parallel()
	script := testkit.ReadFile(t, "testdata/replies.txt")
	for _, protocol := range []string{"2", "3"} {
		t.Run("RESP"+protocol, func(t *testing.T) {
			t.Parallel()
			nodes := redisNodes(t, 2)
			agents := watch(t, nodes, monitor(nodes[0], 2), testkit.PicketSentinel, testkit.RedisSentinel)
			var clients []*testkit.Client
			var own []string
			for _, agent := range agents {
				c := agent.Client()
				c.Want("HELLO "+protocol, "...mode sentinel...")
				clients = append(clients, c)
				own = append(own, string(c.Call("SENTINEL", "MYID").Text), "ID", strconv.Itoa(agent.Port), "PORT")
			}
			ports := strings.NewReplacer("$MASTER", strconv.Itoa(nodes[0].Port), "$UNUSED", strconv.Itoa(testkit.Port(t)))
			for line := range strings.Lines(ports.Replace(script)) {
				if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
					continue
				}
				var replies [2]string
				for i, c := range clients {
					replies[i] = strings.NewReplacer(own...).Replace(volatile.ReplaceAllString(c.Do(line), "$1 N"))
				}
				if replies[0] != replies[1] {
					t.Errorf("%s\nPicket: %s\n Redis: %s", line, replies[0], replies[1])
				}
			}
		})
	}
}

func TestCommandsAndInfoAreThoseOfRedisSentinel(t *testing.T) {
	t.Parallel()
	nodes := redisNodes(t, 1)
	agents := watch(t, nodes, monitor(nodes[0], 1), testkit.PicketSentinel, testkit.RedisSentinel)
	picket, redis := agents[0].Client(), agents[1].Client()
	names := func(c *testkit.Client) []string {
		return slices.Sorted(slices.Values(strings.Fields(strings.Trim(c.Do("COMMAND LIST"), "[]"))))
	}
	if got, want := names(picket), names(redis); !slices.Equal(got, want) {
		t.Errorf("the commands are\n%v, want\n%v", got, want)
	}
	redis.Await("INFO sentinel", picket.Do("INFO sentinel"))
}

func TestValkeySpellings(t *testing.T) {
	t.Parallel()
	master := testkit.Redis(t)
	testkit.PicketSentinel(t, monitor(master, 1), "sentinel primary-reboot-down-after-period m 5").Client().Play(fmt.Sprintf(`
		SENTINEL GET-PRIMARY-ADDR-BY-NAME m => [127.0.0.1 %d]
		SENTINEL PRIMARY m => [name m ...
		SENTINEL PRIMARIES => [[name m ...
		SENTINEL IS-PRIMARY-DOWN-BY-ADDR 127.0.0.1 %[1]d 0 * => [:0 * :0]
		SENTINEL SET m primary-reboot-down-after-period 6 => +OK`, master.Port))
}

// failoverEvents lists what an agent publishes during a failover and when all
// nodes then fail, with letters for the ports.
func failoverEvents(t *testing.T, start starter, command string) []string {
	nodes := redisNodes(t, 3)
	nodes[2].Client().Want("CONFIG SET replica-priority 0", "+OK")
	agent := watch(t, nodes, monitor(nodes[0], 1), start)[0]
	names := []string{string(agent.Client().Call("SENTINEL", "MYID").Text), "ID"}
	for i, node := range nodes {
		names = append(names, strconv.Itoa(node.Port), string(rune('A'+i)))
	}
	c, seen := subscribe(agent, "*"), map[string]bool{}
	await := func(event string) {
		for !seen[event] {
			message := c.ReadValue().Items
			seen[strings.NewReplacer(names...).Replace(fmt.Sprintf("%s %s", message[2].Text, message[3].Text))] = true
		}
	}
	// Redis Sentinel passes over a replica whose INFO is three periods old.
	agent.Client().Want("SENTINEL DEBUG info-period 20000", "+OK")
	agent.Client().Await(command, "+OK")
	await("+switch-master m 127.0.0.1 A 127.0.0.1 B")
	await("+failover-end master m 127.0.0.1 A")
	nodes[0].Kill()
	nodes[2].Kill()
	crash(nodes[1], agent)
	await("+odown master m 127.0.0.1 B #quorum 1/1")
	agent.WaitLog("+odown")
	wantText(t, "the log", regexp.MustCompile(`\d`).ReplaceAllString(agent.Log(), "0"), "...0:X 00 ... 0000 00:00:00.000 # +odown master m ...")
	return slices.Sorted(maps.Keys(seen))
}

func TestEventsAreThoseOfRedisSentinel(t *testing.T) {
	t.Parallel()
	// Whether these come depends on timing.
	incidental := regexp.MustCompile(`^.(role-change|sdown slave|convert-to-slave)`)
	got := failoverEvents(t, testkit.PicketSentinel, "SENTINEL FAILOVER m FORCE")
	for _, event := range failoverEvents(t, testkit.RedisSentinel, "SENTINEL FAILOVER m") {
		if !slices.Contains(got, event) && !incidental.MatchString(event) {
			t.Errorf("%q is not among\n%s", event, strings.Join(got, "\n"))
		}
	}
}

func TestClientPause(t *testing.T) {
	t.Parallel()
	agent := testkit.PicketSentinel(t)
	operator, held := agent.Client(), agent.Client()
	operator.Want("CLIENT PAUSE 3600000 WRITE", "+OK")
	held.Send("PUBLISH channel message", "CLIENT SETNAME through")
	operator.Await("CLIENT LIST", "...cmd=publish...")
	if list := operator.Do("CLIENT LIST"); strings.Contains(list, "through") {
		t.Errorf("a client has run on during the pause: %s", list)
	}
	operator.Want("CLIENT UNPAUSE", "+OK")
	held.WantNext("-ERR Only HELLO ...")
	operator.Play("CLIENT PAUSE 20 => +OK \n PING => +PONG")
}

func TestHangsUpOnAReplyOfNoEnd(t *testing.T) {
	t.Parallel()
	port := testkit.Port(t)
	conn := acceptOne(t, port, func() { testkit.PicketSentinel(t, monitor(&server{Port: port}, 1)) })
	_, err := conn.Write([]byte("*1000000000\r\n"))
	items := resp.AppendCommand(nil, strings.Repeat("x", 1<<16))
	for sent := 0; err == nil; sent += len(items) {
		if _, err = conn.Write(items); sent > 256<<20 {
			t.Fatal("the agent has taken 256 MB of one reply")
		}
	}
}

func acceptOne(t *testing.T, port int, cause func()) net.Conn {
	t.Helper()
	listener, err := net.Listen("tcp", testkit.Addr(port))
	check(t, err)
	defer listener.Close()
	cause()
	conn, err := listener.Accept()
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}
