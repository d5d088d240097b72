package lua

import (
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/race"
	"github.com/picket-ha/picket/internal/testkit"
)

// grammar spells programs that end and cannot fail: a to c and t's fields hold
// numbers, p and q hold anything. A rule's first choice does not recurse.
var grammar = map[string][]string{
	"<var>": {"a", "b", "c", "t.x", "t[1]", "u"},
	"<any>": {"p", "q", "t.y"},
	"<num>": {
		"<var>", "<var>", "2", "(<num> + <num>) % 97", "<var> - 1", "(- <num>)", "id(<num>)", "(two(<num>))", "t:get(<num>)",
		"#(<num> % 9 .. 'x')", "((<val>) and <num> or <num>)", "({<num>, k = <val>})[1]", "select('#', <val>, two(<num>))",
		"(function() return <num> end)()", "#{1, two(<num>)}",
	},
	"<val>": {
		"<any>", "<any>", "nil", "false", "true", "'s'", "<num>", "not <any>", "(not (<val>))", "<val> and <val>", "<val> or <val>",
		"(<val> or <val>)", "(<num> < <num>)", "<var> >= <var>", "((<val>) == (<val>))", "<any> ~= nil", "id(<val>)",
	},
	"<stmt>": {
		"<var> = <num>;", "<var> = <num>;", "<any> = <val>;", "<any> = <val>;", "<var>, <any> = <num>, <val>;",
		"<var>, <var> = two(<num>);", "<any>, <any> = <val>;", "local p = <val>;", "local q, p = <val>;", "local a, q = <num>, <val>;",
		"local p;", "local p, q;", "log(<val>);", "t[(<val>) and 2 or 3] = <val>; log(t[2]);", "if <val> then <stmt> <stmt> end",
		"if <val> then <stmt> elseif <val> then <stmt> else <stmt> end", "for i = 1, <num> % 3 do <stmt> <stmt> end",
		"for _, b in ipairs{<num>, <num>} do <stmt> if <val> then break end <stmt> end", "repeat local z = 1 <stmt> until z or <val>;",
		"do local n = 0 while n < 2 and (<val>) do n = n + 1 <stmt> end end", "pcall(function() <stmt> error('x') end);",
		"for k, v in next, {<num>} do log(k) <stmt> end", "local x = <val>; local y; log(y) log(x)", "p = <val> or nil; local y; log(y)",
		"while true do if a then local c = <num>; keep[#keep+1] = function() return c end break end end",
		"for w in ('x'):gmatch('.') do <stmt> end", "log(select(2, <val>, nil, <val>));", "u = (function(...) local x, y = ... return y end)(<val>, <num>);",
		"for i = 1, 2 do local c = i keep[#keep+1] = function() return c end <stmt> if <val> then break end end",
	},
}

const randomProgram = `
local out, keep, u = {}, {}, 4
local function log(v) out[#out+1] = v == 0 and '0' or tostring(v) end
local function id(v) return v end
local function two(v) return v, 7 end
local function main(p, a)
	local b, c, q, t = 2, 3, false, {5, x = 6, get = function(_, v) return v end}
	<stmt> <stmt> <stmt> <stmt> <stmt>
	log(a) log(b) log(c) log(p) log(q) log(t.x) log(t.y) log(t[1]) log(u)
end
main(nil, 1)
for _, f in ipairs(keep) do log(f()) end
return table.concat(out, ' ')`

var ruleName = regexp.MustCompile(`<[a-z]+>`)

func expand(random *rand.Rand, template string, depth int) string {
	return ruleName.ReplaceAllStringFunc(template, func(rule string) string {
		choices := grammar[rule]
		if depth <= 0 && len(choices) > len(grammar["<var>"]) {
			choices = choices[:1]
		}
		return expand(random, choices[random.IntN(len(choices))], depth-1)
	})
}

// gopher-lua's compiler has faults that only certain shapes of code reveal.
func TestRandomProgramsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	redis := testkit.Redis(t).Client()
	cache := newTestCache()
	// An instruction can name only the first 256 constants directly.
	manyConstants := "local _ = {"
	for i := range 260 {
		manyConstants += strconv.Itoa(1000+i) + ","
	}
	manyConstants += "} "
	for seed := range uint64(400) {
		source := expand(rand.New(rand.NewPCG(seed, 0)), randomProgram, 1+int(seed%4))
		if seed%3 == 0 {
			source = strings.Replace(source, "local b, c", manyConstants+"local b, c", 1)
		}
		want := testkit.Render(redis.Call("EVAL", source, "0"))
		if got := eval(cache, &testHost{polls: 1000}, source); got != want {
			t.Errorf("seed %d: %s\n got %s\nwant %s", seed, source, got, want)
		}
	}
}

func TestLongConstructorsAgreeWithRedis(t *testing.T) {
	race.SkipSerial(t)
	t.Parallel()
	redis := testkit.Redis(t).Client()
	cache := newTestCache()
	for _, items := range []int{0, 1, 49, 50, 51, 100, 25_549, 25_550, 25_551, 25_600} {
		for _, ending := range []string{"", "f()", "...", "f(), f()", "k = f()", "[f() .. 'k'] = 3, 4", "k = 3, 4, f()", "k = 3, f(), j = f()"} {
			source := "local function f() return 7, 8 end local function g(...) return {" +
				strings.Repeat("1, ", items) + ending + "} end local t = g(5, 6) return {#t, t[1], t.k or 0, unpack(t, math.max(#t - 5, 1))}"
			want := testkit.Render(redis.Call("EVAL", source, "0"))
			if got := eval(cache, &testHost{polls: 1000}, source); got != want {
				t.Errorf("%d items and %q: got %s, want %s", items, ending, got, want)
			}
		}
	}
}
