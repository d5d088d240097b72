package frontend

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/acl"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/resp"
)

func aclCommands() []Command {
	const admin = anyState | command.Admin
	return []Command{{Name: "acl", Arity: -2, Subcommands: []Command{
		{Name: "cat", Arity: -2, Flags: anyState, Run: aclCat},
		{Name: "deluser", Arity: -3, Flags: admin, Run: aclDelUser},
		{Name: "dryrun", Arity: -4, Flags: admin, Run: aclDryRun},
		{Name: "genpass", Arity: -2, Flags: anyState, Run: aclGenPass},
		{Name: "getuser", Arity: 3, Flags: admin, Run: aclGetUser},
		{Name: "list", Arity: 2, Flags: admin, Run: aclList},
		{Name: "load", Arity: 2, Flags: admin, Run: aclLoad},
		{Name: "log", Arity: -2, Flags: admin, Run: aclLog},
		{Name: "save", Arity: 2, Flags: admin, Run: aclSave},
		{Name: "setuser", Arity: -3, Flags: admin, Run: aclSetUser},
		{Name: "users", Arity: 2, Flags: admin, Run: aclUsers},
		{Name: "whoami", Arity: 2, Flags: anyState, Run: aclWhoAmI},
	}}}
}

// UserLines returns the "user" lines that a rewrite of the config file should leave.
func (s *Service) UserLines() ([][]string, error) { return s.users.ConfigLines() }

// enforce closes the clients whose user has gone or may no longer hear a
// channel to which they listen.
func (s *Service) enforce() {
	for _, c := range s.clients {
		if c.user != nil && (c.user.Deleted() || c.overhears()) {
			c.Close()
		}
	}
}

func (c *Client) overhears() bool {
	for topic, names := range c.subscriptions {
		for name := range names {
			if !c.user.CheckChannel(name, Topic(topic) == Patterns) {
				return true
			}
		}
	}
	return false
}

func aclSetUser(r *Request) error {
	err := r.Service().users.Set(string(r.Args[2]), r.Strings(3))
	if rule, ok := errors.AsType[*acl.RuleError](err); ok {
		return rule.Reply()
	}
	if err != nil {
		return err
	}
	r.Service().enforce()
	r.Out.OK()
	return nil
}

func aclDelUser(r *Request) error {
	deleted, err := r.Service().users.Delete(r.Strings(2)...)
	if err != nil {
		return err
	}
	r.Service().enforce()
	r.Out.Count(deleted)
	return nil
}

func aclLoad(r *Request) error {
	if err := r.Service().users.Load(); err != nil {
		return err
	}
	r.Service().enforce()
	r.Out.OK()
	return nil
}

func aclSave(r *Request) error {
	if err := r.Service().users.Save(durable.Disk{}); err != nil {
		return err
	}
	r.Out.OK()
	return nil
}

func aclGetUser(r *Request) error {
	user := r.Service().users.User(string(r.Args[2]))
	if user == nil {
		r.Out.Null()
		return nil
	}
	d := user.Describe()
	m := r.Out.StartMap()
	m.Key("flags").Set(len(d.Flags))
	for _, flag := range d.Flags {
		r.Out.BulkString(flag)
	}
	m.Key("passwords").Strings(d.Passwords...)
	writePermissions(&m, d.Selectors[0])
	m.Key("selectors").Array(len(d.Selectors) - 1)
	for _, p := range d.Selectors[1:] {
		selector := r.Out.StartMap()
		writePermissions(&selector, p)
		selector.End()
	}
	m.End()
	return nil
}

func writePermissions(m *resp.OpenMap, p acl.Permissions) {
	m.Key("commands").BulkString(strings.Join(p.Commands, " "))
	m.Key("keys").BulkString(strings.Join(p.Keys, " "))
	m.Key("channels").BulkString(strings.Join(p.Channels, " "))
}

func aclList(r *Request) error {
	users := r.Service().users.Users()
	r.Out.Array(len(users))
	for _, user := range users {
		r.Out.BulkString(strings.Join(user.Line(), " "))
	}
	return nil
}

func aclUsers(r *Request) error {
	users := r.Service().users.Users()
	r.Out.Array(len(users))
	for _, user := range users {
		r.Out.BulkString(user.Name())
	}
	return nil
}

func aclWhoAmI(r *Request) error {
	if r.Client.user == nil {
		r.Out.Null()
	} else {
		r.Out.BulkString(r.Client.user.Name())
	}
	return nil
}

func aclCat(r *Request) error {
	switch len(r.Args) {
	case 2:
		r.Out.Strings(command.AllCategories.Names()...)
	case 3:
		category, ok := command.CategoryNamed(string(r.Args[2]))
		if !ok {
			return fmt.Errorf("Unknown category '%.128s'", r.Args[2])
		}
		writeNames(r, func(s *command.Spec) bool { return s.ACL&category != 0 })
	default:
		return r.UsageError()
	}
	return nil
}

func aclGenPass(r *Request) error {
	const maxBits = 4096
	bits := int64(256)
	switch {
	case len(r.Args) > 3:
		return r.UsageError()
	case len(r.Args) == 3:
		var ok bool
		if bits, ok = resp.ParseInt(r.Args[2]); !ok {
			return errNotInteger
		}
	}
	if bits <= 0 || bits > maxBits {
		return fmt.Errorf("ACL GENPASS argument must be the number of bits for the output password, a positive number up to %d", maxBits)
	}
	random := make([]byte, (bits+7)/8)
	_, _ = rand.Read(random) // never fails
	r.Out.BulkString(hex.EncodeToString(random)[:(bits+3)/4])
	return nil
}

func aclLog(r *Request) error {
	log, count := &r.Service().users.Log, int64(10)
	switch {
	case len(r.Args) > 3:
		return r.UsageError()
	case len(r.Args) == 3 && resp.Is(r.Args[2], "reset"):
		log.Reset()
		r.Out.OK()
		return nil
	case len(r.Args) == 3:
		var ok bool
		if count, ok = resp.ParseInt(r.Args[2]); !ok {
			return errNotInteger
		}
	}
	entries := log.Latest(int(max(count, 0)))
	r.Out.Array(len(entries))
	for _, e := range entries {
		m := r.Out.StartMap()
		m.Key("count").Count(e.Count)
		m.Key("reason").BulkString(e.Denial.Reason.String())
		m.Key("context").BulkString(string(e.Context))
		m.Key("object").BulkString(e.Denial.Object)
		m.Key("username").BulkString(e.Username)
		m.Key("age-seconds").Double(float64(time.Since(e.At).Milliseconds()) / 1000)
		m.Key("client-info").BulkString(e.Client)
		m.End()
	}
	return nil
}

func aclDryRun(r *Request) error {
	user, call := r.Service().users.User(string(r.Args[2])), r.Args[3:]
	spec, err := r.Service().Commands().Lookup(call)
	switch {
	case user == nil:
		return fmt.Errorf("User '%.128s' not found", r.Args[2])
	case spec == nil:
		return fmt.Errorf("Command '%.128s' not found", call[0])
	case err != nil:
		return err
	}
	denial := user.Check(spec, call)
	if denial == nil {
		r.Out.OK()
		return nil
	}
	verb := "access"
	if denial.Reason == acl.DeniedCommand {
		verb = "run"
	}
	r.Out.BulkString(fmt.Sprintf("This user has no permissions to %s the '%s' %s", verb, denial.Object, denial.Reason))
	return nil
}
