package commands

import (
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// blocked returns a new client that waits in a command.
func blocked(server *testkit.Server, observer *testkit.Client, line string) *testkit.Client {
	before, _ := strconv.Atoi(observer.Info("blocked_clients"))
	c := server.Client()
	c.Send(line)
	observer.AwaitInfo("blocked_clients", strconv.Itoa(before+1))
	return c
}

func TestBlockedClientsAreServed(t *testing.T) {
	type waiter struct{ command, reply string }
	stories := []struct {
		name    string
		waiters []waiter
		script  string
	}{
		{
			"in the order in which they came",
			[]waiter{{"BLPOP k 0", "[k a]"}, {"BRPOP k 0", "[k d]"}, {"BLMPOP 0 1 k LEFT COUNT 9", "[k [b c]]"}},
			"RPUSH k a b c d => :4 \n EXISTS k => :0",
		},
		{
			"from sorted sets",
			[]waiter{{"BZPOPMAX k 0", "[k c 3]"}, {"BZPOPMIN x k 0", "[k a 1]"}, {"BZMPOP 0 1 k MIN COUNT 2", "[k [[b 2]]]"}},
			"ZADD k 1 a 2 b 3 c => :3 \n EXISTS k => :0",
		},
		{
			"from the key that was filled first",
			[]waiter{{"BLPOP a b 0", "[b 1]"}},
			"MULTI \n RPUSH b 1 \n RPUSH a 2 \n EXEC \n LLEN a => :1",
		},
		{
			"though another of their keys has changed its type",
			[]waiter{{"BLPOP a b 0", "[b 1]"}},
			"SET a text \n RPUSH b 1",
		},
		{
			"only with what a transaction leaves",
			[]waiter{{"BLPOP k 0", "[k 2]"}},
			"MULTI \n RPUSH k 1 \n DEL k \n EXEC \n RPUSH k 2",
		},
		{
			"along a chain of moves",
			[]waiter{{"BLPOP c 0", "[c x]"}, {"BRPOPLPUSH b c 0", "x"}, {"BLMOVE a b LEFT RIGHT 0", "x"}},
			"RPUSH a x \n EXISTS a b c => :0",
		},
		{
			"past one whose destination has the wrong type",
			[]waiter{{"BRPOPLPUSH k text 0", "-WRONGTYPE ..."}, {"BLPOP k 0", "[k x]"}},
			"SET text 1 \n RPUSH k x",
		},
		{
			"with stored results",
			[]waiter{{"BLPOP list 0", "[list 1]"}, {"BZPOPMIN zset 0", "[zset 1 1]"}},
			"SADD set 2 1 \n SORT set STORE list => :2 \n ZUNIONSTORE zset 1 set => :2",
		},
	}
	onBoth(t, func(t *testing.T, server *testkit.Server) {
		c := server.Client()
		for _, story := range stories {
			t.Log(story.name)
			c.Want("FLUSHALL", "+OK")
			var clients []*testkit.Client
			for _, w := range story.waiters {
				clients = append(clients, blocked(server, c, w.command))
			}
			c.Play(story.script)
			for i, w := range story.waiters {
				clients[i].WantNext(w.reply)
			}
		}
	})
}

func TestBlockedClientsTimeOut(t *testing.T) {
	onBoth(t, func(_ *testing.T, server *testkit.Server) {
		server.Client().Play(`
			BLPOP k 0.001 => nil
			BLMOVE k l LEFT LEFT 0.001 => nil
			BZMPOP 0.001 1 k MAX => nil
			BRPOP k -1 => -ERR timeout is negative`)
	})
}

func TestXReadWaitsForEntriesAfterItBegan(t *testing.T) {
	onBoth(t, func(_ *testing.T, server *testkit.Server) {
		c := server.Client()
		c.Want("XADD s 5 f old", "5-0")
		c.Want("XREAD BLOCK 1 STREAMS s $", "nil")
		first := blocked(server, c, "XREAD BLOCK 0 STREAMS other s $ $")
		second := blocked(server, c, "XREAD BLOCK 0 STREAMS s 6")
		c.Play(`
			SET other string
			DEL s
			XADD s 4 f earlier
			XADD s 6 f new`)
		first.WantNext("[[s [[6-0 [f new]]]]]")
		c.Want("XADD s 7 f newer", "7-0")
		second.WantNext("[[s [[7-0 [f newer]]]]]")
	})
}

func TestXReadGroupServesWaitersInTurn(t *testing.T) {
	for _, p := range pairings() {
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			p.check(t, func(master *testkit.Server) {
				c := master.Client()
				c.Want("XGROUP CREATE s g $ MKSTREAM", "+OK")
				first := blocked(master, c, "XREADGROUP GROUP g first BLOCK 0 STREAMS s >")
				second := blocked(master, c, "XREADGROUP GROUP g second BLOCK 0 NOACK STREAMS s >")
				c.Want("XADD s 1 f 1", "1-0")
				first.WantNext("[[s [[1-0 [f 1]]]]]")
				c.Want("XADD s 2 f 2", "2-0")
				second.WantNext("[[s [[2-0 [f 2]]]]]")
				c.Want("XPENDING s g", "[:1 1-0 1-0 [[first 1]]]")
			})
		})
	}
}

func TestXReadGroupEndsWithItsGroup(t *testing.T) {
	const streamGone = "-UNBLOCKED the stream key no longer exists"
	onBoth(t, func(_ *testing.T, server *testkit.Server) {
		c := server.Client()
		for line, want := range map[string]string{
			"XGROUP DESTROY s g": "-NOGROUP the consumer group this client was blocked on no longer exists",
			"DEL s":              streamGone,
			"SET s string":       streamGone,
			"PEXPIRE s 1":        streamGone,
			"FLUSHALL":           streamGone,
			"SWAPDB 0 1":         streamGone,
		} {
			c.Play("FLUSHALL\nXGROUP CREATE s g $ MKSTREAM")
			reader := blocked(server, c, "XREADGROUP GROUP g c BLOCK 0 STREAMS s >")
			c.Play(line)
			reader.WantNext(want)
		}
	})
}
