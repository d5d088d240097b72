package acl_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/picket-ha/picket/internal/acl"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
)

type row = command.Row[struct{}]

// index declares a few commands as Redis does.
func index() *command.Index {
	return &command.NewTable([]row{
		{Name: "get", Arity: 2, Flags: command.ReadOnly | command.Fast, ACL: command.CatString, Keys: command.KeyAt(1, command.Reads)},
		{Name: "mget", Arity: -2, Flags: command.ReadOnly | command.Fast, ACL: command.CatString, Keys: command.KeyRange(1, -1, command.Reads)},
		{Name: "strlen", Arity: 2, Flags: command.ReadOnly | command.Fast, ACL: command.CatString, Keys: command.KeyAt(1, command.Metadata)},
		{Name: "incr", Arity: 2, Flags: command.Write | command.Fast, ACL: command.CatString, Keys: command.KeyAt(1, command.Updates)},
		{Name: "del", Arity: -2, Flags: command.Write, ACL: command.CatKeyspace, Keys: command.KeyRange(1, -1, command.Writes)},
		{Name: "select", Arity: 2, Flags: command.Fast, ACL: command.CatConnection},
		{Name: "auth", Arity: -2, Flags: command.Fast | command.NoAuth, ACL: command.CatConnection},
		{Name: "publish", Arity: 3, Flags: command.PubSub | command.Fast, Channels: command.Channels{Last: 1}},
		{Name: "psubscribe", Arity: -2, Flags: command.PubSub, Channels: command.Channels{Last: -1, Patterns: true}},
		{Name: "config", Arity: -2, Subcommands: []row{{Name: "get", Arity: -3, Flags: command.Admin}, {Name: "help", Arity: 2}}},
	}).Index
}

var calls = []string{
	"get a", "get b", "mget a1 b", "strlen b", "incr a", "del a1 b", "select 0", "select 1", "auth x",
	"publish a x", "publish b x", "psubscribe a*", "psubscribe ab", "config get x", "config help",
}

var rules = strings.Fields(`on off nopass resetpass reset >x <x >y #bad clearselectors sanitize-payload allkeys resetkeys
	~a* ~b %R~a* %W~a* %W~b %R~* %RW~* %X~a allchannels resetchannels &a* &b +@all -@all +@all +@string -@string +@read -@write
	+@slow -@slow -@admin +@pubsub +@nonsense +get -get +MGET +del +config -config +config|get -config|get +config|x
	+config|get|x +select|0 -select -select|0 +select| +nonsense nonsense (+get ~b) (+@write ~*) () )`)

func registry(t rapid.TB, x *command.Index, c *settings.Common) *acl.Registry {
	r, err := acl.New(x, c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// verdicts gives the outcome of each call as ACL DRYRUN would, in short.
func verdicts(x *command.Index, u *acl.User) []string {
	var out []string
	for _, call := range calls {
		args := bytes.Fields([]byte(call))
		spec, _ := x.Lookup(args)
		verdict := "+OK"
		if denial := u.Check(spec, args); denial != nil {
			verdict = "...'" + denial.Object + "' " + denial.Reason.String() + "..."
		}
		out = append(out, verdict)
	}
	return out
}

// Redis is given the same rules, and then our description of their outcome.
func TestRulesMeanWhatTheyDoInRedis(t *testing.T) {
	redis, x := testkit.Redis(t, "logfile redis.log").Client(), index()
	rapid.Check(t, func(rt *rapid.T) {
		r := registry(rt, x, settings.DefaultSentinel())
		redis.Do("ACL DELUSER u copy")
		for _, change := range append([][]string{nil}, rapid.SliceOfN(rapid.SliceOfN(rapid.SampledFrom(rules), 1, 3), 6, 12).Draw(rt, "changes")...) {
			if strings.Count(strings.Join(change, ""), "(") > 1 {
				continue // Redis drops an open selector without a word when another opens
			}
			err := r.Set("u", change)
			if rule, ok := errors.AsType[*acl.RuleError](err); ok {
				err = rule.Reply()
			}
			want := redis.Call(append([]string{"ACL", "SETUSER", "u"}, change...)...).Err()
			if (err == nil) != (want == nil) || err != nil && "ERR "+err.Error() != want.Error() {
				rt.Fatalf("%q: got %v, Redis says %v", change, err, want)
			}
		}
		line := r.User("u").Line()
		if err := errors.Join(r.Set("copy", line[2:]), redis.Call(append([]string{"ACL", "SETUSER", "copy"}, line[2:]...)...).Err()); err != nil {
			rt.Fatalf("%q does not load: %v", line, err)
		}
		for _, name := range []string{"u", "copy"} {
			for i, got := range verdicts(x, r.User(name)) {
				if want := redis.Do("ACL DRYRUN " + name + " " + calls[i]); !testkit.Matches(want, got) {
					rt.Fatalf("%q as %s, %s: got %s, Redis says %s", line, name, calls[i], got, want)
				}
			}
		}
	})
}

func TestPasswords(t *testing.T) {
	c := settings.DefaultSentinel()
	c.RequirePass = "old"
	r := registry(t, index(), c)
	want := func(name, password string, accepted bool) {
		t.Helper()
		if got := r.Authenticate(name, password) != nil; got != accepted {
			t.Errorf("%s with %q: accepted is %v", name, password, got)
		}
	}
	want("default", "old", true)
	want("default", "", false)
	want("nobody", "old", false)

	next := *c
	next.RequirePass = "new"
	r.Configure(&next)
	want("default", "old", false)
	want("default", "new", true)

	if err := r.Set("default", []string{">other", "off", "bad"}); err == nil {
		t.Error("a bad rule was accepted")
	}
	want("default", "new", true)
	want("default", "other", false)
}

func TestConfigUsers(t *testing.T) {
	c := settings.DefaultSentinel()
	c.File = "main"
	c.Users = []conf.Line{
		{Words: []string{"user", "a", "on", "+get"}, Source: "main", Number: 1},
		{Words: []string{"user", "b"}, Source: "included", Number: 1},
	}
	r := registry(t, index(), c)
	if lines, err := r.ConfigLines(); err != nil || len(lines) != 1 || conf.Format(lines[0]...) != "user a on resetchannels -@all +get" {
		t.Errorf("got %q, %v", lines, err)
	}
	if _, err := r.Delete("b"); err != nil {
		t.Fatal(err)
	}
	if _, err := r.ConfigLines(); err == nil || !strings.Contains(err.Error(), "included") {
		t.Errorf("a change to an included user gave %v", err)
	}

	c.Users[1].Words = []string{"user", "b", "hunter2"}
	if _, err := acl.New(index(), c); err == nil || err.Error() != "included:1: error in the declaration of user 'b': Syntax error" {
		t.Errorf("a forgotten > gave %v", err)
	}
}

func TestFile(t *testing.T) {
	c := settings.DefaultSentinel()
	c.Dir, c.ACLFile = t.TempDir(), "users.acl"
	testkit.WriteFile(t, c.Dir, c.ACLFile, "\ufeff# note\r\nUSER a\ton >it's ~\"k +get (+del ~x)\r\n")
	r := registry(t, index(), c)
	old, defaultUser := r.Authenticate("a", "it's"), r.Default()
	if err := errors.Join(r.Set("default", []string{"off"}), r.Save(durable.Disk{}), r.Load()); err != nil {
		t.Fatal(err)
	}
	if !old.Deleted() || !slices.Equal(r.User("a").Line(), old.Line()) || r.Default() != defaultUser || defaultUser.Open() || defaultUser.Deleted() {
		t.Errorf("the users changed on the way through\n%s", testkit.ReadFile(t, c.Path(c.ACLFile)))
	}

	testkit.WriteFile(t, c.Dir, c.ACLFile, "user b on\nuser c +nonsense\n")
	if err := r.Load(); err == nil || !strings.Contains(err.Error(), "users.acl:2: ") || r.User("a") == nil || r.User("b") != nil {
		t.Errorf("a bad file gave %v and the users %v", err, r.Users())
	}
}

func TestLogGroupsRepeatsAndStaysBounded(t *testing.T) {
	c := settings.DefaultSentinel()
	c.ACLLogMaxLen = 3
	log := &registry(t, index(), c).Log
	start := time.Now()
	for i, object := range []string{"old", "a", "b", "a", "b"} {
		log.Add(acl.Entry{Denial: acl.DeniedError{Object: object}, At: start.Add(time.Duration(i*i) * 6 * time.Second)})
	}
	got := log.Latest(10)
	if len(got) != 3 || got[0].Denial.Object != "b" || got[0].Count != 1 || got[1].Denial.Object != "a" || got[1].Count != 2 {
		t.Errorf("got %+v", got)
	}
}

func FuzzRules(f *testing.F) {
	f.Add("on >x ~a* %R~b &c +@all -config +config|get (+get ~z )")
	f.Add("( ) (( % + - +| +@")
	x := index()
	f.Fuzz(func(t *testing.T, text string) {
		r := registry(t, x, settings.DefaultSentinel())
		if r.Set("u", strings.Split(text, " ")) != nil {
			return
		}
		line := r.User("u").Line()
		if err := r.Set("copy", line[2:]); err != nil || !slices.Equal(verdicts(x, r.User("copy")), verdicts(x, r.User("u"))) {
			t.Fatalf("%q does not load as the same user: %v", line, err)
		}
	})
}
