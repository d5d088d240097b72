package commands

import (
	"testing"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

func TestCommandsAreDescribedAsInRedis(t *testing.T) {
	t.Parallel()
	redis, picket := testkit.Redis(t).Client(), testkit.PicketServer(t).Client()
	for _, category := range []string{"read", "write", "keyspace", "transaction", "connection", "pubsub"} {
		for _, name := range redis.Call("ACL", "CAT", category).Items {
			want, got := description(redis, string(name.Text)), description(picket, string(name.Text))
			if got != want {
				t.Errorf("got  %s\nwant %s", got, want)
			}
		}
	}
}

// description is a command's name, arity, flags, key positions and categories.
func description(c *testkit.Client, name string) string {
	info := c.Call("COMMAND", "INFO", name).Items[0]
	return testkit.Render(resp.Value{Kind: resp.Array, Items: info.Items[:min(len(info.Items), 7)]})
}
