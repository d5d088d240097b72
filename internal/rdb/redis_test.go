package rdb

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/testkit"
)

func load(t testing.TB, file string) (*keyspace.Store, Meta, error) {
	return Load(t.Context(), bufio.NewReader(strings.NewReader(file)),
		LoadOptions{Databases: 16, Limits: collection.DefaultLimits()})
}

func save(t testing.TB, store *keyspace.Store, meta Meta) string {
	var file bytes.Buffer
	src := Source{Snapshot: store.Snapshot(), Lock: new(sync.Mutex), Meta: meta, Usage: new(keyspace.Usage), Compress: true}
	if err := Write(t.Context(), &file, src); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// populate gives Redis every type, in each of its encodings, with elements of
// every width.
func populate(c *testkit.Client) {
	noise := make([]byte, 2*flushSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	small := strings.Fields("0 127 128 -1 -4096 4096 -32769 8388608 -2147483649 9223372036854775807 007 word")
	small = append(small, "", strings.Repeat("ab", 32))
	large := []string{string(noise[:4000]), string(noise[:16378]), string(noise), strings.Repeat("repeat", 50_000)}
	for i := range 600 {
		large = append(large, fmt.Sprint("element", i))
	}
	c.Do("DEBUG QUICKLIST-PACKED-THRESHOLD 100000")
	for name, words := range map[string][]string{"ints": small[:10], "small": small, "large": append(large, small...)} {
		for i, word := range words {
			c.Call("SET", fmt.Sprint("string:", name, i), word)
			c.Call("RPUSH", "list:"+name, word)
			c.Call("SADD", "set:"+name, word)
			c.Call("HSET", "hash:"+name, word, word)
			c.Call("ZADD", "zset:"+name, []string{"-inf", "0.1", "3", "1e300", "inf"}[i%5], word)
			c.Call("XADD", "stream:"+name, fmt.Sprintf("%d-%d", 1+i*i*i*i, 5000-i), "field", word, fmt.Sprint(i/7), "x")
		}
	}
	c.Play(`
		XGROUP CREATE stream:small readers 0
		XGROUP CREATE stream:small idle $
		XREADGROUP GROUP readers one COUNT 3 STREAMS stream:small >
		XREADGROUP GROUP readers two COUNT 2 STREAMS stream:small >
		XDEL stream:small 1-5000 17-4998
		XGROUP CREATE stream:empty readers $ MKSTREAM
		PEXPIREAT list:small 9000000000000
		FUNCTION LOAD "#!lua name=lib\nredis.register_function('one', function() return 1 end)"
		SELECT 9
		SET elsewhere 1
		SELECT 0`)
}

func TestEveryTypeComesFromRedisAndGoesBack(t *testing.T) {
	t.Parallel()
	origin := testkit.Redis(t, "enable-debug-command yes")
	from := origin.Client()
	populate(from)
	from.Want("SAVE", "+OK")
	store, meta, err := load(t, testkit.ReadFile(t, filepath.Join(origin.Dir, "dump.rdb")))
	if err != nil {
		t.Fatal(err)
	}
	requireSame := func(to *testkit.Client) {
		t.Helper()
		for _, line := range []string{"DEBUG DIGEST", "XINFO STREAM stream:small FULL", "PEXPIRETIME list:small", "FCALL one 0"} {
			to.Await(line, from.Do(line))
		}
	}

	dir := t.TempDir()
	file := testkit.WriteFile(t, dir, "dump.rdb", save(t, store, meta))
	if output, code := testkit.Run(t, testkit.Need(t, "redis-check-rdb"), file); code != 0 {
		t.Fatalf("redis-check-rdb refuses the file:\n%s", output)
	}
	to := testkit.Redis(t, "dir "+dir, "enable-debug-command yes", "sanitize-dump-payload yes").Client()
	requireSame(to)

	// The same journey again, key by key.
	db := keyspace.New(1).DB(0)
	for _, key := range from.Call("KEYS", "*").Items {
		s, v, err := ParseDump(from.Call("DUMP", string(key.Text)).Text, collection.DefaultLimits())
		if err != nil {
			t.Fatalf("%s: %v", key.Text, err)
		}
		e, _ := db.SetString(nil, s, 0)
		if v != nil {
			e, _ = db.SetValue(nil, v, 0)
		}
		if reply := testkit.Render(to.Call("RESTORE", string(key.Text), "0", string(AppendDump(nil, e)), "REPLACE")); reply != "+OK" {
			t.Fatalf("RESTORE %s: %s", key.Text, reply)
		}
	}
	sources, err := ParseLibraries(from.Call("FUNCTION", "DUMP").Text)
	if err != nil {
		t.Fatal(err)
	}
	to.Play("FUNCTION FLUSH\nPEXPIREAT list:small 9000000000000")
	to.Call("FUNCTION", "RESTORE", string(AppendLibraries(nil, sources)))
	requireSame(to)
}
