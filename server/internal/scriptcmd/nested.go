package scriptcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/acl"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/lua"
)

// maxNestedReply bounds the reply that a command gives to a script.
const maxNestedReply = 1 << 30

// Call runs a command for the script.
func (r *run) Call(args [][]byte, mode lua.Mode) resp.Value {
	r.replies.Truncate(0)
	r.replies.RESP3 = mode.RESP3
	nested, err := r.call.Nest(args, &r.replies)
	if err = r.check(nested, err); err != nil {
		nested.Refuse(err)
	} else {
		nested.Unreplicated = mode.Unreplicated
		r.wrote = r.wrote || nested.Spec.Is(command.Write)
		err = nested.Run()
	}
	if err != nil {
		r.counted = resp.ErrorText(err)
	}
	reply, err := resp.ParseValue(r.replies.Bytes())
	if err != nil || r.replies.Overflowed() {
		r.replies = resp.Writer{Limit: maxNestedReply}
		return resp.Value{Kind: resp.Failure, Text: []byte("ERR The command's reply is too large for a script")}
	}
	return reply
}

// check says why the script may not run a command, given how its look-up went.
func (r *run) check(c *engine.Call, lookup error) error {
	switch {
	case c.Spec == nil:
		return errors.New("Unknown Redis command called from script")
	case lookup != nil:
		return errors.New("Wrong number of args calling Redis command from script")
	case r.forbids(c):
		return errors.New("This Redis command is not allowed from script")
	case c.Replayed():
		return nil
	}
	if err := c.Client.Permit(c.Spec, c.Args, acl.InScript); err != nil {
		return forScript(err)
	}
	// What may replicate counts as a write, so that a read-only script can run while writes are paused.
	readOnly := r.script.Flags.Has(lua.NoWrites) || r.call.Spec.Is(command.ReadOnly)
	if readOnly && c.Spec.Is(command.Write|command.MayReplicate) {
		return errors.New("Write commands are not allowed from read-only scripts.")
	}
	if err := c.Engine.Check(c.Spec.Flags); err != nil {
		return forScript(err)
	}
	if err := c.RouteNested(!r.script.Flags.Has(lua.Undeclared | lua.AllowCrossSlotKeys)); err != nil {
		return err
	}
	// After its first write a script must be able to finish.
	if c.Engine.OutOfMemory() && c.Spec.Is(command.DenyOOM) && r.script.Flags.Has(lua.Undeclared) && !r.wrote {
		return engine.ErrOOM
	}
	return nil
}

func (r *run) forbids(c *engine.Call) bool {
	if !r.scripts.Unrestricted {
		return c.Spec.Is(command.NoScript)
	}
	const reentrant = command.CatScripting | command.CatTransaction
	return c.Spec.ACL&reentrant != 0
}

// forScript rewords a refusal as Redis does inside a script.
func forScript(err error) error {
	if errors.Is(err, engine.ErrMasterDown) {
		return errors.New("Can not execute the command on a stale replica")
	}
	var denial *acl.DeniedError
	if !errors.As(err, &denial) {
		return err
	}
	const user = "The user executing the script "
	switch denial.Reason {
	case acl.DeniedKey:
		return errors.New(user + "can't access at least one of the keys mentioned in the command arguments")
	case acl.DeniedChannel:
		return errors.New(user + "can't publish to the channel mentioned in the command")
	default:
		return errors.New(user + "can't run this command or subcommand")
	}
}

// Permits answers redis.acl_check_cmd.
func (r *run) Permits(args [][]byte) (allowed, known bool) {
	spec, err := r.call.Service().Commands().Lookup(args)
	if spec == nil {
		return false, false
	}
	user := r.call.Client.User()
	return err == nil && (user == nil || user.Check(spec, args) == nil), true
}
