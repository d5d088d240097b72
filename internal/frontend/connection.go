package frontend

import (
	"slices"

	"github.com/picket-ha/picket/internal/command"
)

// Flags of the commands that must work in any state of the node or the client.
const (
	anyState = command.NoScript | command.Loading | command.Stale
	greeting = anyState | command.Fast | command.NoAuth | command.AllowBusy
)

// Commands returns the commands that both ports offer. Each port adds its own
// PUBLISH.
func Commands() []Command {
	rows := slices.Concat(connectionCommands(), accessCommands(), Channels.commands(), Patterns.commands(),
		aclCommands(), clientCommands(), commandCommands())
	return append(rows, HelpFor(rows)...)
}

func connectionCommands() []Command {
	return []Command{
		{Name: "ping", Arity: -1, Flags: command.Fast | command.Subscribed, ACL: command.CatConnection, Run: ping},
		{Name: "quit", Arity: -1, Flags: greeting | command.Subscribed, ACL: command.CatConnection, Run: quit},
		{Name: "reset", Arity: 1, Flags: greeting | command.Subscribed, ACL: command.CatConnection, Run: reset},
	}
}

func ping(r *Request) error {
	switch {
	case len(r.Args) > 2:
		return r.Spec.ArityError()
	case r.Client.Subscribed() && !r.Out.RESP3:
		r.Out.Array(2)
		r.Out.BulkString("pong")
		r.Out.Bulk(slices.Concat(r.Args[1:]...))
	case len(r.Args) == 2:
		r.Out.Bulk(r.Args[1])
	default:
		r.Out.Raw([]byte("+PONG\r\n"))
	}
	return nil
}

func quit(r *Request) error {
	r.Out.OK()
	r.Client.Quit()
	return nil
}

func reset(r *Request) error {
	c := r.Client
	c.forget()
	c.Marks.Monitor, c.Marks.noEvict = false, false
	c.signOut()
	c.setRESP3(false)
	c.Name, c.DB, c.replies, c.silent = "", 0, replyOn, false
	c.out.Status("RESET")
	return nil
}
