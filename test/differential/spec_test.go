package differential

import (
	"slices"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// Clients route by what COMMAND says, and ACL rules rest on it.
func TestCommandsAreDescribedAsInRedis(t *testing.T) {
	t.Parallel()
	redis, picket := testkit.Redis(t).Client(), testkit.PicketServer(t).Client()
	g, failed := newGenerator(t, *firstSeed), map[string]bool{}
	for range *steps / 2 {
		for _, cmd := range g.commands(g.pattern()) {
			if cmd[0] == "pfmerge" && len(cmd) == 2 {
				continue // Redis runs this, but its COMMAND GETKEYS refuses it
			}
			if got, want := describe(picket, cmd), describe(redis, cmd); got != want && !failed[cmd[0]] {
				failed[cmd[0]] = true
				t.Errorf("%.40q:\n%s", cmd, contrast(got, want))
			}
		}
	}
}

// describe returns a command's arity, flags, key positions and ACL categories,
// and the keys of this call.
func describe(c *testkit.Client, cmd command) string {
	info := c.Call("command", "info", cmd[0]).Items[0]
	info.Items = info.Items[:7]
	return testkit.Render(info) + testkit.Render(c.Call(slices.Concat(command{"command", "getkeys"}, cmd)...))
}
