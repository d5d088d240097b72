package lua

import (
	"errors"
	"log/slog"
	"runtime"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/race"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

var errStopped = errors.New("stopped")

// testHost sends commands to a server, and stops a script after a number of polls.
type testHost struct {
	client *testkit.Client
	polls  int
}

func (h *testHost) Call(args [][]byte, _ Mode) resp.Value {
	if h.client == nil {
		return resp.Value{Kind: resp.Null}
	}
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = string(arg)
	}
	return h.client.Call(words...)
}

func (*testHost) Permits([][]byte) (allowed, known bool) { return true, true }

func (h *testHost) Poll() error {
	if h.polls--; h.polls < 0 {
		return errStopped
	}
	return nil
}

func newTestCache() *Cache { return NewCache(slog.New(slog.DiscardHandler)) }

func eval(cache *Cache, host Host, source string, args ...string) string {
	var out resp.Writer
	var argv [][]byte
	for _, arg := range args {
		argv = append(argv, []byte(arg))
	}
	script, err := cache.Load([]byte(source))
	if err == nil {
		err = script.Run(host, [][]byte{[]byte("k")}, argv, &out)
	}
	if err != nil {
		out.Error(err)
	}
	reply, err := resp.ParseValue(out.Bytes())
	if err != nil {
		return string(out.Bytes())
	}
	return testkit.Render(reply)
}

func TestAgreesWithRedis(t *testing.T) {
	t.Parallel()
	redis := testkit.Redis(t).Client()
	cache := newTestCache()
	for source := range strings.SplitSeq(testkit.ReadFile(t, "testdata/agrees_with_redis.txt"), "\n") {
		if source == "" || strings.HasPrefix(source, "--") {
			continue
		}
		want := testkit.Render(redis.Call("EVAL", source, "1", "k", "3"))
		if got := eval(cache, &testHost{client: redis, polls: 1e6}, source, "3"); got != want {
			t.Errorf("%s\n got %s\nwant %s", source, got, want)
		}
	}
}

func TestAnyScriptCanBeStopped(t *testing.T) {
	t.Parallel()
	cache := newTestCache()
	for _, source := range []string{
		`while true do end`,
		`while true do pcall(function() while true do end end) end`,
		`local function f() while true do end end while true do xpcall(f, f) end`,
		`while true do coroutine.resume(coroutine.create(function() while true do end end)) end`,
		`while true do redis.pcall('ping') end`,
		`return ('a'):rep(40):find(('a*'):rep(40)..'b')`,
		`table.insert({}, -2^50, 1)`,
		`local t = {} for i = 0, 25 do t[(2^20-1) * 2^i] = 1 end table.remove(t, 1)`,
		`local t = {} for i = 0, 45 do t[2^i] = 1 t[2^i-1] = 1 end table.sort(t, rawequal)`,
		`local t = {} t[1], t[2] = t, t return t`,
		`local t = {} for i = 1, 50 do t[i] = t end return cmsgpack.pack(t)`,
		`local t = {} for i = 1, 60 do t = {t, t} end return cjson.encode(t)`,
	} {
		if got := eval(cache, &testHost{polls: 10}, source); !strings.HasPrefix(got, "-ERR stopped") {
			t.Errorf("%s gave %.100s", source, got)
		}
		if got := eval(cache, &testHost{polls: 10}, "return 1"); got != ":1" {
			t.Fatalf("after %s the next script gave %s", source, got)
		}
	}
}

func TestLimits(t *testing.T) {
	t.Parallel()
	cache := newTestCache()
	for source, want := range map[string]string{
		`return ('x'):rep(2^40)`: "resulting string too large",
		`local s = ('x'):rep(2^25) return s` + strings.Repeat("..s", 20):                 "resulting string too large",
		`return ('x'):rep(1e5):byte(1, -1)`:                                              "string slice too long",
		`local function f() return select(2, pcall(f)) end return f()`:                   "C stack overflow",
		`local function f() coroutine.wrap(f)() end f()`:                                 "C stack overflow",
		`return setmetatable({}, {__index = function(t, k) return t[k] + 1 end}).x`:      "stack overflow",
		`local function f(...) return f(1, unpack({}, 1, 7000)) .. f(...) end f()`:       "overflow",
		`return ('a'):rep(5000):match(('a?'):rep(5000))`:                                 "pattern too complex",
		`return cmsgpack.unpack(('\145'):rep(1e5))`:                                      "nested too deeply",
		`return cmsgpack.unpack('\221\255\255\255\255')`:                                 "Missing bytes",
		`local c = cjson.new() c.decode_max_depth(2^30) return c.decode(('['):rep(1e6))`: "too many nested",
		`local t = {} t[1] = t return t`:                                                 "reached lua stack limit",
		`error({})`:                                                                      "ERR unknown error",
		`getmetatable('').__index = {}`:                                                  readOnlyMessage,
		"return " + strings.Repeat("{", 5000) + strings.Repeat("}", 5000):                "too many syntax levels",
		"return 1" + strings.Repeat(" ", maxSource):                                      "source is longer",
		"return 1\nx = = 1":                                                              "user_script:2: syntax error near 'x'",
	} {
		if got := eval(cache, &testHost{polls: 1e6}, source); !strings.Contains(got, want) {
			t.Errorf("%.100s gave %.200s, want %q", source, got, want)
		}
	}
}

// It runs alone because it watches the heap of the whole process.
func TestGrowthIsBoundedButGarbageIsNot(t *testing.T) {
	cache := newTestCache()
	eval(cache, &testHost{}, "return 1")
	cache.vm.heapLimit = 32 << 20
	if got := eval(cache, &testHost{polls: 1e6}, `for i = 1, 2000 do local s = ('x'):rep(1e5) end return 1`); got != ":1" {
		t.Errorf("making garbage gave %s", got)
	}
	for _, source := range []string{
		`local t = {} for i = 1, 1e4 do t[i] = ('x'):rep(1e5) end`,
		`local t = {} for i = 1, 100 do t[i] = {[1e6] = true} end`, // too few steps for a poll
	} {
		runtime.GC()
		if got := eval(cache, &testHost{polls: 1e6}, source); !strings.Contains(got, errMemory.Error()) {
			t.Errorf("%s gave %s", source, got)
		}
	}
}

func TestTableBeyondItsArrayPart(t *testing.T) {
	race.SkipSerial(t)
	t.Parallel()
	got := eval(newTestCache(), &testHost{polls: 1e6}, `
		local t, n = {}, tonumber(ARGV[1])
		for i = 1, n do t[i] = true end
		t[#t+1] = 'a'
		table.insert(t, 'c')
		table.insert(t, #t, 'b')
		table.remove(t, n - 20)
		return {#t - n, unpack(t, n, #t)}`, "1048580")
	if want := "[:2 a b c]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// FuzzParsers feeds the parsers of the libraries, none of which may meet a Go panic.
func FuzzParsers(f *testing.F) {
	f.Add(`{"a":[1,"\ud83d\ude00",null]}`, "(%b[])%f[%w]%1.-$")
	f.Add("\x82\xa1a\xdc\x00\x01\xcb", ">!4i3c0sd%-5.2s")
	f.Add("#!lua flags=no-writes name=a\nreturn 1", "[^]a-%")
	cache := newTestCache()
	f.Fuzz(func(t *testing.T, data, format string) {
		got := eval(cache, &testHost{polls: 100}, `
			local data, format, r = ARGV[1], ARGV[2], {}
			for _, call in ipairs{
				{cjson.decode, data}, {cmsgpack.unpack, data}, {struct.unpack, format, data},
				{string.gsub, data, format, format}, {string.format, format, data, 1}, {loadstring, data},
			} do
				local ok, problem = pcall(unpack(call))
				r[#r+1] = ok or problem
			end
			return r`, data, format)
		if strings.Contains(got, "runtime error") {
			t.Error(got)
		}
		if flags, err := FlagsOf([]byte(data)); err != nil && flags != 0 {
			t.Errorf("flags %v come with an error", flags)
		}
		if name, err := libraryName([]byte(data)); err == nil && !validName(name) {
			t.Errorf("accepted the name %q", name)
		}
	})
}
