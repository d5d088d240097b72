package settings_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
)

var picketOnly = []string{"write-ack", "group-size", "http-addr", "state-file", "log-format"}

func load(args ...string) (*settings.Node, error) {
	file, lines, err := settings.CommandLine(args, strings.NewReader("hz 77\n"))
	if err != nil {
		return nil, err
	}
	n := settings.DefaultNode()
	n.File = file
	return n, n.Apply(lines)
}

func values(n *settings.Node) map[string]string {
	all := map[string]string{}
	for _, s := range n.Get("*") {
		all[s.Name] = s.Value
	}
	return all
}

// wantAsRedis compares every setting with what a real Redis reports.
func wantAsRedis(t *testing.T, n *settings.Node, c *testkit.Client) {
	t.Helper()
	ours, theirs := values(n), testkit.Fields(c.Call("CONFIG", "GET", "*"))
	maps.DeleteFunc(ours, func(name, _ string) bool { return slices.Contains(picketOnly, name) })
	for name, want := range theirs {
		if got, ok := ours[name]; !ok || got != want {
			t.Errorf("%s is %q, and in Redis %q", name, got, want)
		}
	}
	if len(ours) != len(theirs) {
		t.Errorf("we have %d of Redis's settings, and Redis has %d", len(ours), len(theirs))
	}
}

func TestDefaultsAndChangesMatchRedis(t *testing.T) {
	redis := testkit.Redis(t)
	n, err := load(redis.Conf)
	if err != nil {
		t.Fatal(err)
	}
	c := redis.Client()
	wantAsRedis(t, n, c)

	for line := range strings.Lines(`maxmemory 1g
		MAXMEMORY 3Mb
		maxmemory -1
		maxmemory 1.5gb
		timeout 010
		timeout -1
		hz 100000
		slave-priority 7
		lua-time-limit 12
		loglevel WARNING
		loglevel loud
		appendfsync sometimes
		rdbcompression true
		save "10 1 20 2"
		save "10"
		save "0 1"
		notify-keyspace-events Eg$lshzxetdKm
		notify-keyspace-events xE$
		notify-keyspace-events Q
		client-output-buffer-limit "replica 1mb 1kb 3 normal 5 4 3"
		client-output-buffer-limit "master 1 1 1"
		client-output-buffer-limit "normal 1 1"
		client-output-buffer-limit "normal 1 x 1"
		shutdown-on-sigterm "force nosave"
		shutdown-on-sigint "save nosave"
		latency-tracking-info-percentiles "1 99.99"
		latency-tracking-info-percentiles 101
		maxmemory-clients 10%
		maxmemory-clients 200%
		lazyfree-lazy-expire YES
		databases 1
		dir /
		nonsense 1
		timeout 1000 TIMEOUT 2000
		maxclients 50 maxmemory-samples 0`) {
		words, _ := conf.Split(line)
		var changes []settings.Setting
		for pair := range slices.Chunk(words, 2) {
			changes = append(changes, settings.Setting{Name: pair[0], Value: pair[1]})
		}
		got := "+OK"
		if next, err := n.With(true, changes...); err != nil {
			got = "-ERR " + err.Error()
		} else {
			n = next
		}
		if want := c.Do("CONFIG SET " + line); got != want {
			t.Errorf("%q: got %s, Redis says %s", words, got, want)
		}
	}
	wantAsRedis(t, n, c)
}

func TestCommandLine(t *testing.T) {
	file := testkit.WriteFile(t, t.TempDir(), "redis.conf", "port 1\nsave 900 1\nhz 20\n")
	for args, want := range map[string]string{
		"":                               "",
		"FILE":                           "port 1; hz 20; save 900 1",
		"FILE|-|--port|2|--save|5|6":     "port 2; hz 77; save 900 1 5 6",
		"FILE|--save|--port 3":           `port 3; hz 20; save ""`,
		"--port=4|--logfile|--odd":       "logfile --odd; port 4",
		"--slaveof|localhost|6380":       "replicaof localhost 6380",
		"--include|FILE|--save":          `port 1; hz 20; save ""`,
		"--requirepass|x|--masterauth|x": "requirepass (secret); masterauth (secret)",
		"--user|u|on|>x|--rename-command|debug|x": "user u on >(secret); rename-command debug (secret)",

		"--port":                    "command line: 'port': wrong number of arguments",
		"--port|x":                  `command line: 'port "x"': argument couldn't be parsed into an integer`,
		"--port|1|#|why":            "...a comment must have a line of its own",
		"--port|--requirepass|x":    `command line: 'port "--requirepass" ...': wrong number of arguments`,
		"--maxmemroy|1":             `command line: unknown directive "maxmemroy"; did you mean "maxmemory"?`,
		"--loadmodule|x.so":         "...Picket cannot load Redis modules",
		"--cluster-announce-ip|a,b": "...must be an IP address or a host name",
		"--dir|FILE":                "...not a directory",
		"--dbfilename|../x":         "...can't be a path, just a filename",
		"--http-addr|8080":          "...argument must be host:port or :port",
		"--sentinel|monitor|name":   "...sentinel directive while not in sentinel mode",
	} {
		n, err := load(strings.FieldsFunc(strings.ReplaceAll(args, "FILE", file), func(r rune) bool { return r == '|' })...)
		var got string
		if err != nil {
			got = err.Error()
		} else {
			got = strings.Join(n.Describe(), "; ")
		}
		if !testkit.Matches(got, want) {
			t.Errorf("%s: got %s, want %s", args, got, want)
		}
	}
}

func TestErrorsKeepSecrets(t *testing.T) {
	for _, line := range []string{"requirepass hunter2 more", "requirepas hunter2", "requirepass=hunter2", `masterauth "hunter2`} {
		_, err := load(testkit.WriteFile(t, t.TempDir(), "redis.conf", "\n"+line))
		if err == nil || !strings.Contains(err.Error(), "redis.conf:2: ") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", line, err)
		}
	}
}

func TestAgentIgnoresWhatOnlyANodeUses(t *testing.T) {
	lines, err := conf.Parse("sentinel.conf", strings.NewReader("port 5\nSENTINEL myid x\nmaxmemory 1gb\nio-threads 2\n"))
	c := settings.DefaultSentinel()
	if err != nil || c.Apply(lines) != nil {
		t.Fatal("the file does not load")
	}
	if got := c.Describe(); !slices.Equal(got, []string{"port 5", "# Without effect: io-threads, maxmemory"}) {
		t.Errorf("got %q", got)
	}
}
