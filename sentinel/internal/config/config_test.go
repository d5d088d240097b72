package config_test

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

const monitor = "sentinel monitor m 127.0.0.1 6379 2\n"

var idA, idB = strings.Repeat("a", 40), strings.Repeat("b", 40)

type loaded struct {
	config.Store
	agent    config.Agent
	warnings []string
}

func load(path string) (l loaded, err error) {
	c := settings.DefaultSentinel()
	c.File, c.Dir = path, filepath.Dir(path)
	lines, err := conf.Read(path)
	if err == nil {
		err = c.Apply(lines)
	}
	if err == nil {
		l.Store, l.agent, l.warnings, err = config.Load(c, lines)
	}
	return l, err
}

func mustLoad(t *testing.T, path string) loaded {
	t.Helper()
	l, err := load(path)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestErrorsNameFileLineAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		"sentinel down-after-miliseconds m 1":     "down-after-milliseconds",
		"sentinal parallel-syncs m 1":             `"sentinel"`,
		"sentinel down-after-milliseconds m":      "NAME VALUE",
		"sentinel failover-timeout m soon":        "whole number",
		"sentinel resolve-hostnames maybe":        "yes or no",
		"sentinel auth-pass hunter2 m":            "no monitor line",
		"sentinel myid short":                     "40 characters",
		"sentinel monitor m 127.0.0.1 6380 1":     "monitored twice",
		"sentinel monitor n 127.0.0.1 0 1":        "port",
		"sentinel monitor n 127.0.0.1 6380 0":     "quorum",
		"sentinel monitor n --help 6380 1":        "Invalid IP address or hostname",
		"sentinel monitor n localhost 6380 1":     "resolve-hostnames yes",
		`sentinel monitor "a\n" 127.0.0.1 6380 1`: "control character",
	} {
		path := testkit.WriteFile(t, t.TempDir(), "conf", monitor+line)
		_, err := load(path)
		if text := fmt.Sprint(err); !testkit.Matches(text, path+":2: ..."+cause+"...") || strings.Contains(text, "hunter2") {
			t.Errorf("%s: got %s, want %q", line, text, cause)
		}
	}
}

func TestRepeatedLearnedEntryIsAWarning(t *testing.T) {
	learned := "sentinel known-slave m 127.0.0.1 6380\nsentinel known-sentinel m 127.0.0.1 26380 " + idB + "\n"
	path := testkit.WriteFile(t, t.TempDir(), "conf", monitor+learned+learned)
	l := mustLoad(t, path)
	if m := l.agent.Masters[0]; len(m.Replicas) != 1 || len(m.Peers) != 1 || len(l.warnings) != 2 || !strings.HasPrefix(l.warnings[0], path+":4: ") {
		t.Errorf("got %+v and the warnings %q", m, l.warnings)
	}
}

func TestIncludedFileKeepsItsSecretAndIsOverridden(t *testing.T) {
	dir := t.TempDir()
	const included = "sentinel auth-pass m hunter2\nsentinel parallel-syncs m 2\n"
	other := testkit.WriteFile(t, dir, "included", included)
	path := testkit.WriteFile(t, dir, "conf", monitor+"include "+other+"\n")
	l := mustLoad(t, path)
	l.agent.Masters[0].ParallelSyncs = 1
	if err := l.Save(l.agent, nil); err != nil {
		t.Fatal(err)
	}
	if got := mustLoad(t, path).agent; !reflect.DeepEqual(got, l.agent) {
		t.Errorf("got %+v, want %+v", got, l.agent)
	}
	if main := testkit.ReadFile(t, path); strings.Contains(main, "hunter2") || testkit.ReadFile(t, other) != included {
		t.Errorf("the files are\n%s\nand\n%s", main, testkit.ReadFile(t, other))
	}
}

// declared is the config file that testdata/v1.state was saved under.
const declared = monitor + "sentinel down-after-milliseconds m 1000\nsentinel auth-pass m hunter2\nstate-file state\n"

func withState(t *testing.T, text, state string) string {
	t.Helper()
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "state", state)
	return testkit.WriteFile(t, dir, "conf", text)
}

func TestStateFileOfVersion1(t *testing.T) {
	fixture := testkit.ReadFile(t, "testdata/v1.state")
	l := mustLoad(t, withState(t, declared, fixture))
	want := config.Agent{ID: idA, CurrentEpoch: 8, Globals: config.Globals{AnnouncePort: 26400}, Masters: []config.Master{{
		Name: "m", Addr: wire.Address{Host: "127.0.0.2", Port: 6379}, ConfigEpoch: 6, LeaderEpoch: 7,
		Options: config.Options{
			Quorum: 3, DownAfter: time.Second, FailoverTimeout: 3 * time.Minute, ParallelSyncs: 4,
			Password: "hunter2", Renames: map[string]string{"CONFIG": "settings"},
		},
		Replicas: []wire.Address{{Host: "127.0.0.1", Port: 6379}},
		Peers:    []config.Peer{{ID: idB, Addr: wire.Address{Host: "::1", Port: 26379}}},
	}, {
		Name: "added later", Addr: wire.Address{Host: "127.0.0.3", Port: 6379}, Options: config.DefaultOptions(1),
	}}}
	if !reflect.DeepEqual(l.agent, want) {
		t.Errorf("got  %+v\nwant %+v", l.agent, want)
	}
	if err := l.Save(l.agent, nil); err != nil || testkit.ReadFile(t, l.StatePath) != fixture {
		t.Errorf("the format has changed (%v):\n%s", err, testkit.ReadFile(t, l.StatePath))
	}
}

func TestEditOfTheConfigFileWinsOverTheState(t *testing.T) {
	fixture := testkit.ReadFile(t, "testdata/v1.state")
	m := mustLoad(t, withState(t, declared+"sentinel parallel-syncs m 9", fixture)).agent.Masters[0]
	if m.ParallelSyncs != 9 || m.Quorum != 3 || m.Addr.Host != "127.0.0.2" {
		t.Errorf("after a change of one option: %+v", m)
	}
	m = mustLoad(t, withState(t, strings.Replace(declared, "127.0.0.1", "127.0.0.9", 1), fixture)).agent.Masters[0]
	if m.Addr.Host != "127.0.0.9" || len(m.Replicas) > 0 || m.LeaderEpoch != 7 {
		t.Errorf("after a change to other nodes: %+v", m)
	}
}

func TestUnusableStateFileStopsTheStart(t *testing.T) {
	fixture := testkit.ReadFile(t, "testdata/v1.state")
	for cause, state := range map[string]string{
		`its version is "2"`:   strings.Replace(fixture, "state 1", "state 2", 1),
		"cut short":            strings.TrimSuffix(fixture, "end\n"),
		"not an agent's state": "",
		"damaged":              strings.Replace(fixture, "sentinel myid", "myid", 1),
	} {
		if _, err := load(withState(t, declared, state)); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
