package bundle

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
)

func load(t *testing.T, args ...string) (*Config, error) {
	t.Helper()
	cmd := &cobra.Command{}
	DefineFlags(cmd)
	if err := cmd.ParseFlags(args); err != nil {
		t.Fatal(err)
	}
	return Load(cmd)
}

func mustLoad(t *testing.T, args ...string) *Config {
	t.Helper()
	c, err := load(t, args...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func file(t *testing.T, name, content string) string {
	return testkit.WriteFile(t, t.TempDir(), name, content)
}

func TestEachLayerOverridesTheOneBefore(t *testing.T) {
	var args []string
	wantPort := func(want int) {
		t.Helper()
		if got := mustLoad(t, args...).Node.Port; got != want {
			t.Errorf("with %q the port is %d, want %d", args, got, want)
		}
	}
	wantPort(6379)
	args = append(args, "--redis-conf", file(t, "redis.conf", "port 7001"))
	wantPort(7001)
	t.Setenv("PICKET_CONFIG", file(t, "picket.yaml", "port: 7002"))
	wantPort(7002)
	t.Setenv("PICKET_PORT", "tcp://127.0.0.1:6379")
	wantPort(7002)
	t.Setenv("PICKET_PORT", "7003")
	wantPort(7003)
	args = append(args, "--port", "7004")
	wantPort(7004)
}

func TestYAML(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	c := mustLoad(t, "--config", file(t, "picket.yaml", `
name: Cache.EU
join: [localhost, "127.0.0.2:7000", "::1"]
sentinel-port: 27000
protected-mode: false
write-ack: async
dir: `+dir+`
redis:
  - maxmemory 1gb
  - save "60 1"
`))
	if want := []string{"localhost:27000", "127.0.0.2:7000", "[::1]:27000"}; !slices.Equal(c.Join, want) {
		t.Errorf("joins %q, want %q", c.Join, want)
	}
	n := c.Node
	if c.Name != "Cache.EU" || n.ProtectedMode || n.WriteAck != settings.AckAsync || n.MaxMemory != 1<<30 || len(n.Save) != 1 || n.GroupSize != 3 {
		t.Errorf("got %q", c.Describe())
	}
	if agent := c.Agent.Settings(); n.Dir != dir || filepath.Dir(agent.Path(agent.StateFile)) != dir {
		t.Errorf("data goes to %s and the agent's state to %s", n.Dir, agent.StateFile)
	}
}

func TestWithoutFilesBothPortsAreProtected(t *testing.T) {
	c := mustLoad(t)
	if !refusesOtherHosts(&c.Node.Common) || !refusesOtherHosts(c.Agent.Settings()) || c.Node.GroupSize != 1 {
		t.Errorf("got %q", c.Describe())
	}
	for _, open := range [][]string{{"--password", "pw"}, {"--protected-mode", "no"}, {"--redis", "requirepass pw"}} {
		mustLoad(t, append(open, "--join", "host1")...)
	}
}

func TestOnePasswordServesEveryLinkAndIsNeverShown(t *testing.T) {
	const password = `two "words"`
	c := mustLoad(t, "--password-file", file(t, "password", password+"\n"))
	if c.Node.RequirePass != password || c.Node.MasterAuth != password || c.Agent.Settings().RequirePass != password {
		t.Errorf("got %q, %q and %q", c.Node.RequirePass, c.Node.MasterAuth, c.Agent.Settings().RequirePass)
	}
	if shown := strings.Join(c.Describe(), "\n"); strings.Contains(shown, "words") {
		t.Errorf("the password is shown:\n%s", shown)
	}
}

func TestErrorsNameTheirSource(t *testing.T) {
	yaml := func(content string) []string { return []string{"--config", file(t, "picket.yaml", content)} }
	two := file(t, "sentinel.conf", "sentinel monitor a 127.0.0.1 1 1\nsentinel monitor b 127.0.0.1 2 1")
	for want, args := range map[string][]string{
		"--port: ...integer":                           {"--port", "x"},
		"--down-after: ...such as 500ms...":            {"--down-after", "1000"},
		`--join: "127.0.0.1:x" is not...`:              {"--join", "127.0.0.1:x"},
		"--join: host1:26379 ...--protected-mode no":   {"--join", "127.0.0.1,host1"},
		"--redis:2: ...appendonly...":                  {"--redis", "hz 10", "--redis", "apendonly yes"},
		`--name: ...monitors ["a" "b"], not "c"`:       {"--sentinel-conf", two, "--name", "c"},
		"...say with --name...":                        {"--sentinel-conf", two, "--down-after", "2s"},
		"...no 'sentinel monitor' line...":             {"--sentinel-conf", file(t, "sentinel.conf", "")},
		"...cannot share port 26379":                   {"--port", "26379"},
		"--password-file: ...is empty":                 {"--password-file", file(t, "password", "\n")},
		"...picket.yaml: ...downafter...down-after...": yaml("downafter: 1s"),
		"...picket.yaml: password: must be text...":    yaml("password: 0123"),
		"...picket.yaml: port: takes one value...":     yaml("port: [1, 2]"),
		"...picket.yaml: redis: ...not a mapping":      yaml("redis:\n  hz: 10"),
		"...picket.yaml: ...line 2...":                 yaml("port: 1\nport: 2"),
	} {
		if _, err := load(t, args...); err == nil || !testkit.Matches(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", args, err, want)
		}
	}
	t.Setenv("PICKET_WRITE_ACK", "maybe")
	if _, err := load(t); err == nil || !strings.HasPrefix(err.Error(), "PICKET_WRITE_ACK: ") {
		t.Errorf("got %v", err)
	}
}
