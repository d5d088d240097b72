package commands

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

// quickSync spares the second for which Redis may hold back its stream after a
// sync without a disk.
const quickSync = "repl-diskless-sync no"

type launcher func(t testing.TB, conf ...string) *testkit.Server

// pairing is a master and its replica.
type pairing struct {
	name            string
	master, replica launcher
	// unequal names the fields of XINFO that the two need not agree on.
	unequal []string
}

func pairings() []pairing {
	return []pairing{
		{"picket to picket", testkit.PicketServer, testkit.PicketServer, nil},
		// A Redis replica does not count the entries that a group reads.
		{"picket to redis", testkit.PicketServer, testkit.Redis, []string{"entries-read", "lag"}},
		// A Redis master does not propagate the reading of a consumer's history.
		{"redis to picket", testkit.Redis, testkit.PicketServer, []string{"pending", "consumers"}},
	}
}

// check lets work change the master, then requires the same of the replica.
func (p pairing) check(t *testing.T, work func(master *testkit.Server)) {
	master := p.master(t, quickSync)
	replica := p.replica(t, "replicaof 127.0.0.1 "+strconv.Itoa(master.Port)).Client()
	replica.AwaitInfo("master_link_status", "up")
	work(master)

	source := master.Client()
	source.Want("SET end-of-test 1", "+OK")
	source.Want("WAIT 1 0", ":1")
	if failed := replica.Info("total_error_replies"); failed != "0" {
		t.Errorf("%s commands failed on the replica", failed)
	}
	if syncs := source.Info("sync_full"); syncs != "1" {
		t.Errorf("the replica needed %s full syncs", syncs)
	}
	ignored := append([]string{"radix-tree-keys", "radix-tree-nodes", "seen-time"}, p.unequal...)
	want, got := contents(source, ignored), contents(replica, ignored)
	for name, value := range want {
		if got[name] != value {
			t.Errorf("%s\n master: %.2000s\nreplica: %.2000s", name, value, got[name])
		}
	}
	if len(got) != len(want) {
		t.Errorf("the master holds %d items and the replica %d", len(want), len(got))
	}
}

// contents describes every key and library of a server.
func contents(c *testkit.Client, ignored []string) map[string]string {
	const databases = 16
	all := map[string]string{}
	c.Do("HELLO 3")
	for _, library := range c.Call("FUNCTION", "LIST", "WITHCODE").Items {
		fields := testkit.Fields(library)
		all["library "+fields["library_name"]] = fields["library_code"]
	}
	for db := range databases {
		c.Call("SELECT", strconv.Itoa(db))
		for _, item := range c.Call("KEYS", "*").Items {
			key := string(item.Text)
			all[fmt.Sprintf("key %q in %d", key, db)] = fmt.Sprint(valueOf(c, key, ignored), " until ", c.Call("PEXPIRETIME", key).Int)
		}
	}
	return all
}

// valueOf gives only the type of a collection other than a stream: the scripts
// use those to provoke errors.
func valueOf(c *testkit.Client, key string, ignored []string) string {
	switch kind := string(c.Call("TYPE", key).Text); kind {
	case "string":
		return testkit.Render(c.Call("GET", key))
	case "stream":
		return testkit.Render(without(c.Call("XINFO", "STREAM", key, "FULL", "COUNT", "0"), ignored))
	default:
		return kind
	}
}

// without removes fields from the maps in a reply.
func without(v resp.Value, fields []string) resp.Value {
	var kept []resp.Value
	for i, item := range v.Items {
		if v.Kind != resp.Map || !slices.Contains(fields, string(v.Items[i&^1].Text)) {
			kept = append(kept, without(item, fields))
		}
	}
	v.Items = kept
	return v
}

func TestScripts(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no scripts: %v", err)
	}
	for _, path := range paths {
		for _, p := range pairings() {
			t.Run(strings.TrimSuffix(filepath.Base(path), ".txt")+"/"+p.name, func(t *testing.T) {
				t.Parallel()
				p.check(t, func(master *testkit.Server) { master.Client().Play(testkit.ReadFile(t, path)) })
			})
		}
	}
}

// onBoth runs a test on Redis, which vouches for what it expects, and on Picket.
func onBoth(t *testing.T, test func(t *testing.T, server *testkit.Server)) {
	for name, launch := range map[string]launcher{"redis": testkit.Redis, "picket": testkit.PicketServer} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, launch(t))
		})
	}
}
