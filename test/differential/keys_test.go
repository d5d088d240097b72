package differential

import (
	"slices"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// Clients route by what COMMAND says, and ACL rules rest on it.
func TestKeysAreFoundAsInRedis(t *testing.T) {
	t.Parallel()
	redis, picket := testkit.Redis(t).Client(), testkit.PicketServer(t).Client()
	g, failed := newGenerator(t, *firstSeed), map[string]bool{}
	for range *steps / 2 {
		for _, cmd := range g.commands(g.pattern()) {
			if cmd[0] == "pfmerge" && len(cmd) == 2 {
				continue // Redis runs this, but its COMMAND GETKEYS refuses it
			}
			if got, want := keysOf(picket, cmd), keysOf(redis, cmd); got != want && !failed[cmd[0]] {
				failed[cmd[0]] = true
				t.Errorf("%.40q:\n%s", cmd, contrast(got, want))
			}
		}
	}
}

func keysOf(c *testkit.Client, cmd command) string {
	return testkit.Render(c.Call(slices.Concat(command{"command", "getkeys"}, cmd)...))
}
