package differential

import (
	"bytes"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

// canonical rewrites a reply so that two correct servers give the same one. It
// takes out what depends on chance, on the clock or on the order of a hash table.
func canonical(c command, v resp.Value) resp.Value {
	if v.Kind == resp.Failure {
		// A huge timeout overflows in Redis, with a result that depends on the processor.
		v.Text = bytes.Replace(v.Text, []byte("timeout is negative"), []byte("timeout is out of range"), 1)
		return v
	}
	switch c[0] {
	case "keys", "smembers", "sinter", "sunion", "sdiff", "hkeys", "hvals":
		sortRecords(v, 1)
	case "hgetall":
		sortRecords(v, 2)
	case "scan", "sscan":
		sortRecords(v.Items[1], 1)
	case "hscan", "zscan":
		sortRecords(v.Items[1], 2)
	case "geosearch", "georadius", "georadius_ro", "georadiusbymember", "georadiusbymember_ro":
		if !slices.Contains(c, "asc") && !slices.Contains(c, "desc") {
			sortRecords(v, 1)
		}
	case "sort", "sort_ro":
		if slices.Contains(c, "alpha") {
			cutAtZero(v)
		}
	case "spop", "srandmember", "hrandfield", "zrandmember", "randomkey":
		return shape(v)
	case "ttl", "pttl":
		return roughDuration(c[0], v)
	case "expiretime", "pexpiretime":
		return roughDate(c[0], v)
	case "xpending":
		if len(c) > 3 {
			blankColumn(v, 2)
		}
	case "xinfo":
		blankStreamInternals(v)
	}
	return v
}

// sortRecords sorts an aggregate whose records are each width items.
func sortRecords(v resp.Value, width int) {
	records := slices.SortedFunc(slices.Chunk(v.Items, width), func(a, b []resp.Value) int {
		return strings.Compare(testkit.Render(a[0]), testkit.Render(b[0]))
	})
	copy(v.Items, slices.Concat(records...))
}

// cutAtZero drops what follows a zero byte, which Redis's collation does not see.
func cutAtZero(v resp.Value) {
	for i, item := range v.Items {
		v.Items[i].Text, _, _ = bytes.Cut(item.Text, []byte{0})
	}
}

// shape keeps the kinds and lengths of a reply.
func shape(v resp.Value) resp.Value {
	for i, item := range v.Items {
		v.Items[i] = shape(item)
	}
	return resp.Value{Kind: v.Kind, Items: v.Items}
}

func perSecond(name string) int64 {
	if name[0] == 'p' {
		return 1000
	}
	return 1
}

// The generator's times to live are multiples of this many seconds, and its dates
// lie beyond the year 2100.
const (
	ttlStep  = 100_000
	year2100 = 4_102_444_800
)

func roughDuration(name string, v resp.Value) resp.Value {
	if v.Int <= 0 {
		return v
	}
	steps := (v.Int/perSecond(name) + ttlStep/2) / ttlStep
	return resp.Value{Kind: resp.Status, Text: []byte(strings.Repeat("day ", int(min(steps, 10))))}
}

func roughDate(name string, v resp.Value) resp.Value {
	if v.Int > 0 && v.Int/perSecond(name) < year2100 {
		return resp.Value{Kind: resp.Status, Text: []byte("soon")}
	}
	return v
}

func blankColumn(table resp.Value, column int) {
	for _, row := range table.Items {
		row.Items[column] = resp.Value{Kind: resp.Null}
	}
}

// blankStreamInternals blanks the times and the sizes of indexes in XINFO.
func blankStreamInternals(v resp.Value) {
	for i, item := range v.Items {
		blankStreamInternals(item)
		if i%2 == 0 {
			continue
		}
		switch string(v.Items[i-1].Text) {
		case "radix-tree-keys", "radix-tree-nodes", "idle", "seen-time":
			v.Items[i] = resp.Value{Kind: resp.Null}
		case "pending":
			if len(item.Items) > 0 {
				blankColumn(item, len(item.Items[0].Items)-2)
			}
		}
	}
}

// contents maps "database key" to all that a client can learn about the key.
type contents map[string]string

func readContents(c *testkit.Client) contents {
	all := contents{}
	for _, db := range []string{"0", "1"} {
		c.Want("SELECT "+db, "+OK")
		for _, item := range c.Call("keys", "*").Items {
			key := string(item.Text)
			read := map[string]command{
				"string": {"get", key},
				"list":   {"lrange", key, "0", "-1"},
				"set":    {"smembers", key},
				"hash":   {"hgetall", key},
				"zset":   {"zrange", key, "0", "-1", "withscores"},
				"stream": {"xinfo", "stream", key, "full", "count", "0"},
			}[string(c.Call("type", key).Text)]
			for _, read := range []command{read, {"pexpiretime", key}} {
				all[db+" "+key] += testkit.Render(canonical(read, c.Call(read...))) + " "
			}
		}
	}
	return all
}

var groupLag = regexp.MustCompile(`entries-read \S+ lag \S+`)

// withoutLag leaves out how far consumer groups have read, of which a Redis 7.0
// replica loses count whatever its master is.
func (all contents) withoutLag() contents {
	rest := contents{}
	for key, text := range all {
		rest[key] = groupLag.ReplaceAllString(text, "")
	}
	return rest
}

// firstDifference returns the lowest key under which a and b differ.
func firstDifference(a, b contents) (key string, found bool) {
	union := maps.Clone(a)
	maps.Copy(union, b)
	for _, key := range slices.Sorted(maps.Keys(union)) {
		if a[key] != b[key] {
			return key, true
		}
	}
	return "", false
}
