package differential

import (
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// onBoth runs a test against Picket, and against Redis to show that it expects
// the right things.
func onBoth(t *testing.T, run func(t *testing.T, server *testkit.Server)) {
	t.Parallel()
	t.Run("picket", func(t *testing.T) { run(t, testkit.PicketServer(t)) })
	t.Run("redis", func(t *testing.T) { run(t, testkit.Redis(t)) })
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
			for i, w := range story.waiters {
				clients = append(clients, server.Client())
				clients[i].Send(w.command)
				c.AwaitInfo("blocked_clients", strconv.Itoa(i+1))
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
