package admin

import (
	"testing"

	"github.com/picket-ha/picket/internal/overview"
)

func TestAnAddressIsSpelledAsTheGroupKnowsIt(t *testing.T) {
	g := &overview.Group{
		Members: []overview.Member{{Addr: "127.0.0.1:1"}, {Addr: "localhost:2"}, {Addr: "127.0.0.1:3"}, {Addr: "localhost:3"}, {Addr: "127.0.0.2:4"}},
		Peers:   []overview.Peer{{Addr: "127.0.0.1:5"}},
	}
	for _, c := range []struct{ name, given, want string }{
		{"a name for an IP address", "localhost:1", "127.0.0.1:1"},
		{"an IP address for a name", "127.0.0.1:2", "localhost:2"},
		{"an exact match before any other", "localhost:3", "localhost:3"},
		{"two that fit", "[::ffff:127.0.0.1]:3", "[::ffff:127.0.0.1]:3"},
		{"another host", "localhost:4", "localhost:4"},
		{"an agent", "localhost:5", "127.0.0.1:5"},
		{"another port", "localhost:6", "localhost:6"},
		{"an id", "8e5fc0cc", "8e5fc0cc"},
	} {
		if got := spelledAs(t.Context(), g, c.given); got != c.want {
			t.Errorf("%s: %s became %s, want %s", c.name, c.given, got, c.want)
		}
	}
}
