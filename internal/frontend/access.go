package frontend

import (
	"errors"
	"fmt"
	"time"

	"github.com/picket-ha/picket/internal/acl"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/version"
)

const (
	errNoAuth    = resp.Error("NOAUTH Authentication required.")
	errNoProto   = resp.Error("NOPROTO unsupported protocol version")
	errNoHello   = resp.Error("NOPERM a hello needs the permission to run SLAVEOF, or to ask a sentinel for its vote")
	errHelloAuth = resp.Error("NOAUTH HELLO must be called with the client already authenticated, otherwise the " +
		"HELLO AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol " +
		"version at the same time")
)

func accessCommands() []Command {
	return []Command{
		{Name: "auth", Arity: -2, Flags: greeting, ACL: command.CatConnection, Run: auth},
		{Name: "hello", Arity: -1, Flags: greeting, ACL: command.CatConnection, Run: hello},
	}
}

// User returns who the client acts as. It is nil for an adopted client, which
// may do anything.
func (c *Client) User() *acl.User { return c.user }

// Permit says why the client's user may not run a command, and logs that.
func (c *Client) Permit(spec *command.Spec, args [][]byte, context acl.Context) error {
	if c.user == nil {
		return nil
	}
	denial := c.user.Check(spec, args)
	if denial == nil {
		return nil
	}
	c.logDenial(*denial, context, c.user.Name())
	return denial
}

// PermitHello says why the client may not publish on HelloChannel. Agents believe
// a hello, and send their password to the address in it. So it is only for users
// who could move a master anyway.
func (c *Client) PermitHello() error {
	for _, name := range []string{"slaveof", "replicaof", "sentinel|is-master-down-by-addr"} {
		if spec := c.service.opts.Commands.Named(name); c.user == nil || spec != nil && c.user.MayRun(spec) {
			return nil
		}
	}
	return errNoHello
}

func (c *Client) logDenial(denial acl.DeniedError, context acl.Context, username string) {
	if context == acl.TopLevel && c.session.Activity().Queued >= 0 {
		context = acl.InMulti
	}
	now := time.Now()
	c.service.users.Log.Add(acl.Entry{Denial: denial, Context: context, Username: username, At: now, Client: string(c.appendInfo(nil, now))})
}

func (r *Request) authorize() error {
	if r.Spec.Is(command.NoAuth) {
		return nil
	}
	if r.Client.stranger() {
		return errNoAuth
	}
	return r.Client.Permit(r.Spec, r.Args, acl.TopLevel)
}

func (c *Client) stranger() bool { return !c.authenticated && !c.service.users.Default().Open() }

func (c *Client) signOut() {
	c.user = c.service.users.Default()
	c.authenticated = c.user.Open()
}

func (c *Client) signIn(name, password []byte) error {
	user := c.service.users.Authenticate(string(name), string(password))
	if user == nil {
		denial := &acl.DeniedError{Reason: acl.DeniedAuth, Object: "AUTH"}
		c.logDenial(*denial, acl.TopLevel, string(name))
		return denial
	}
	c.user, c.authenticated = user, true
	return nil
}

func auth(r *Request) error {
	name := []byte(acl.DefaultName)
	switch {
	case len(r.Args) > 3:
		return errSyntax
	case len(r.Args) == 3:
		name = r.Args[1]
	case r.Service().users.Default().NoPass():
		return errors.New("AUTH <password> called without any password configured for the default user. " +
			"Are you sure your configuration is correct?")
	}
	if err := r.Client.signIn(name, r.Args[len(r.Args)-1]); err != nil {
		return err
	}
	r.Out.OK()
	return nil
}

func hello(r *Request) error {
	c, resp3 := r.Client, r.Client.RESP3()
	if len(r.Args) > 1 {
		protocol, ok := resp.ParseInt(r.Args[1])
		if !ok {
			return errors.New("Protocol version is not an integer or out of range")
		}
		if protocol != 2 && protocol != 3 {
			return errNoProto
		}
		resp3 = protocol == 3
	}
	name := c.Name
	for options := r.Args[min(2, len(r.Args)):]; len(options) > 0; {
		switch {
		case resp.Is(options[0], "auth") && len(options) >= 3:
			if err := c.signIn(options[1], options[2]); err != nil {
				return err
			}
			options = options[3:]
		case resp.Is(options[0], "setname") && len(options) >= 2:
			name, options = string(options[1]), options[2:]
		default:
			return fmt.Errorf("Syntax error in HELLO option '%.128s'", options[0])
		}
	}
	if c.stranger() {
		return errHelloAuth
	}
	if err := c.rename(name); err != nil {
		return err
	}
	c.setRESP3(resp3)
	introduce(r)
	return nil
}

func introduce(r *Request) {
	mode, role := r.Service().opts.Identity()
	m := r.Out.StartMap()
	m.Key("server").BulkString("redis")
	m.Key("version").BulkString(version.Redis)
	m.Key("proto").Count(r.Client.protocol())
	m.Key("id").Int(r.Client.ID)
	m.Key("mode").BulkString(mode)
	if role != "" {
		m.Key("role").BulkString(role)
	}
	m.Key("modules").Array(0)
	m.Key("picket_version").BulkString(version.Picket)
	m.End()
}

func (c *Client) protocol() int {
	if c.RESP3() {
		return 3
	}
	return 2
}
