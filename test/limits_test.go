package test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/race"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

// cappedServer crashes if it needs much memory.
func cappedServer(t *testing.T, conf ...string) *testkit.Server {
	t.Helper()
	t.Parallel()
	s := testkit.PicketServer(t, conf...)
	s.CapMemory(500)
	return s
}

func wantReply(t *testing.T, got resp.Value, want string) {
	t.Helper()
	if !testkit.Matches(testkit.Render(got), want) {
		t.Errorf("got %.200s, want %s", testkit.Render(got), want)
	}
}

func TestDeclaredLengthsCostNothing(t *testing.T) {
	s := cappedServer(t)
	for range 100 {
		s.Client().Write("*2147483647\r\n$500000000\r\nonly this")
	}
	s.Client().AwaitInfo("connected_clients", "101")
	for request, want := range map[string]string{
		"*1\r\n$536870913\r\n":              "invalid bulk length",
		"*2147483648\r\n":                   "invalid multibulk length",
		"*1\r\n*1\r\n":                      "expected '$', got '*'",
		strings.Repeat("x", resp.MaxLine+1): "too big inline request",
	} {
		c := s.Client()
		c.Write(request)
		c.WantNext("-ERR Protocol error: " + want)
	}
}

func TestDeclaredLengthsInAFileCostNothing(t *testing.T) {
	t.Parallel()
	const terabyte = "\x81\x00\x00\x01\x00\x00\x00\x00\x00"
	for what, record := range map[string]string{
		"string": "\x00\x01k" + terabyte, "compressed string": "\x00\x01k\xc3\x01" + terabyte + "x",
		"set": "\x02\x01k" + terabyte, "table": "\xfb" + terabyte + terabyte,
	} {
		dir := t.TempDir()
		testkit.WriteFile(t, dir, "dump.rdb", "REDIS0010"+record)
		t.Log(what)
		wantOutput(t, onPort(testkit.Port(t), picket(t, "server", "--dir", dir)...), 1, "dump.rdb", "RDB at byte")
	}
}

func TestStrangersMaySendLittle(t *testing.T) {
	s := cappedServer(t, "requirepass secret")
	for _, request := range []string{"*11\r\n", "*1\r\n$16385\r\n"} {
		c := s.Client()
		c.Write(request)
		c.WantNext("-ERR Protocol error: unauthenticated ...")
	}
}

func TestWhatOneClientTiesUpIsBounded(t *testing.T) {
	s := cappedServer(t, "client-query-buffer-limit 1mb")
	name := func(i int) string { return fmt.Sprint(i, strings.Repeat("x", 400_000)) }
	const refusal = "-ERR ...client-query-buffer-limit"

	c := s.Client()
	c.Want("HELLO 3", "{...}")
	for i, want := range []string{">[subscribe ...]", ">[subscribe ...]", refusal} {
		wantReply(t, c.Call("SUBSCRIBE", name(i)), want)
	}
	wantReply(t, c.Call("UNSUBSCRIBE", name(0)), ">[unsubscribe ...]")
	wantReply(t, c.Call("SUBSCRIBE", name(2)), ">[subscribe ...]")

	for i, want := range []string{"+OK", "+OK", refusal} {
		wantReply(t, c.Call("WATCH", name(i)), want)
	}
	c.Play("MULTI \n SET k unguarded \n EXEC => nil \n MULTI")
	for i, want := range []string{"+QUEUED", "+QUEUED", refusal} {
		wantReply(t, c.Call("GET", name(i)), want)
	}
	c.Want("EXEC", "-EXECABORT ...")

	c.Write("*2147483647\r\n" + strings.Repeat("$0\r\n\r\n", 30_000))
	s.WaitLog("max query buffer length")
}

func TestLongPatternsAreRefused(t *testing.T) {
	c := cappedServer(t).Client()
	subject := strings.Repeat("a", 1<<20)
	c.Call("SADD", subject, subject)
	pattern := "*" + subject[:1<<19] + "b"
	for _, words := range [][]string{{"KEYS"}, {"SCAN", "0", "MATCH"}, {"SSCAN", subject, "0", "MATCH"}, {"PSUBSCRIBE"}, {"PUBSUB", "CHANNELS"}} {
		wantReply(t, c.Call(append(words, pattern)...), "-ERR the pattern is longer than 4096 bytes")
	}
	c.Want("KEYS "+strings.Repeat("a*", 2000)+"b", "[]")
}

func TestScriptsAreBounded(t *testing.T) {
	race.SkipSerial(t)
	c := cappedServer(t).Client()
	c.Play(`
		EVAL "local function f() return 1 + f() end return f()" 0 => -ERR ...stack overflow...
		EVAL "return string.rep('x', 2^40)" 0 => -ERR ...too large...
		EVAL "return cjson.decode(string.rep('[', 1e6))" 0 => -ERR ...nested...
		EVAL "local t = {} t[1] = t return cjson.encode(t)" 0 => -ERR ...nesting...`)
	for _, opener := range []string{"(", "{", "not ", "1 .. ", "2^", "function() do x="} {
		script := "return " + strings.Repeat(opener, 3<<20/len(opener))
		wantReply(t, c.Call("EVAL", script, "0"), "-ERR Error compiling script ...too many syntax levels")
	}
	wantReply(t, c.Call("EVAL", "return #{"+strings.Repeat("(-1),", 25_000)+"}", "0"), ":25000")

	// Each of these counts as 12 MB of the cache's 256.
	c.Want("SCRIPT FLUSH", "+OK")
	for i := range 23 {
		wantReply(t, c.Call("EVAL", fmt.Sprint("return ", i, " --", strings.Repeat("x", 3<<20)), "0"), fmt.Sprint(":", i))
	}
	if cached := c.Info("number_of_cached_scripts"); cached != "21" {
		t.Errorf("%s scripts are cached", cached)
	}
}

func TestEndlessReplyClosesItsClient(t *testing.T) {
	s := cappedServer(t, "client-output-buffer-limit normal 16mb 0 0")
	s.Client().Play("SADD set a \n HSET hash a b \n ZADD zset 1 a")
	for _, command := range []string{"SRANDMEMBER set", "HRANDFIELD hash", "ZRANDMEMBER zset"} {
		c := s.Client()
		c.Send(command + " -4000000000000")
		c.WantClosed()
	}
	s.Client().Want("DBSIZE", ":3")
}

func TestConfigIsBounded(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	loop := testkit.WriteFile(t, dir, "loop.conf", "include "+dir+"/loop.conf")
	wantOutput(t, picket(t, "check", loop), 1, "loop.conf:1", "include")
	endless := testkit.WriteFile(t, dir, "endless.conf", "include /dev/zero")
	wantOutput(t, picket(t, "check", endless), 1, "larger than 32 MB")
}
