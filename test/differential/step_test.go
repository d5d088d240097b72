package differential

import (
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

// way is how the commands of a step are sent.
type way string

const (
	directly      way = "directly"
	inTransaction way = "in a transaction"
	inScript      way = "in a script"
)

type step struct {
	way      way
	commands []command
}

func (g *generator) step() step {
	s := step{directly, g.next()}
	switch g.IntN(12) {
	case 0:
		s = step{inTransaction, slices.Concat(s.commands, g.next(), g.next())}
	case 1:
		s.way = inScript
	}
	has := func(names string) bool {
		return slices.ContainsFunc(s.commands, func(c command) bool { return slices.Contains(strings.Fields(names), c[0]) })
	}
	switch {
	case has("spop"):
		if len(s.commands) > 1 {
			return g.step()
		}
	case has("blpop brpop brpoplpush blmove blmpop bzpopmin bzpopmax bzmpop"):
		s.way = inTransaction // where nothing blocks
	}
	return s
}

// run returns the canonical replies to a step.
func (s step) run(c *testkit.Client) string {
	var replies []resp.Value
	if s.way == inTransaction {
		replies = transact(c, s.commands)
	} else {
		for _, cmd := range s.commands {
			replies = append(replies, call(c, s.way, cmd))
		}
	}
	return testkit.Render(resp.Value{Kind: resp.Array, Items: replies})
}

func call(c *testkit.Client, how way, cmd command) resp.Value {
	words := cmd
	if how == inScript {
		words = slices.Concat(command{"eval", "return redis.pcall(unpack(ARGV))", "0"}, cmd)
	}
	reply := c.Call(words...)
	if cmd[0] == "spop" {
		// Each server chose its own members. A replica that chose yet others
		// will still show.
		for _, member := range append(reply.Items, reply) {
			if member.Kind == resp.Bulk {
				c.Call("sadd", cmd[1], string(member.Text))
			}
		}
	}
	return canonical(cmd, reply)
}

func transact(c *testkit.Client, commands []command) (replies []resp.Value) {
	c.Want("MULTI", "+OK")
	for _, cmd := range commands {
		replies = append(replies, c.Call(cmd...))
	}
	results := c.Call("exec")
	for i, result := range results.Items {
		results.Items[i] = canonical(commands[i], result)
	}
	return append(replies, results)
}
