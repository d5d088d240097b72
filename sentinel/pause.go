package sentinel

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
)

// pause is CLIENT PAUSE on the agent's port. It holds back clients, peers among
// them, and leaves the agent's own watching alone.
type pause struct {
	// end is zero if there is no pause.
	end time.Time
	// all is unset in WRITE mode, where only PUBLISH waits.
	all       bool
	timer     *time.Timer
	postponed []*frontend.Client
}

func (a *agent) pauseCommands() []frontend.Command {
	const flags = command.Admin | command.NoScript | command.Loading | command.Stale
	return []frontend.Command{{Name: "client", Arity: -2, Subcommands: []frontend.Command{
		{Name: "pause", Arity: -3, Flags: flags, ACL: command.CatConnection, Run: a.clientPause},
		{Name: "unpause", Arity: 2, Flags: flags, ACL: command.CatConnection, Run: a.clientUnpause},
		{Name: "unblock", Arity: -3, Flags: flags, ACL: command.CatConnection, Run: clientUnblock},
	}}}
}

// postpone reports whether the command has to wait, and if so sees to that.
func (p *pause) postpone(r *frontend.Request) bool {
	if p.end.IsZero() || !p.all && r.Spec.Name != "publish" {
		return false
	}
	p.postponed = append(slices.DeleteFunc(p.postponed, (*frontend.Client).Gone), r.Client)
	r.Client.Postpone()
	return true
}

func (p *pause) lift() {
	if p.timer != nil {
		p.timer.Stop()
	}
	for _, client := range p.postponed {
		client.Resume()
	}
	*p = pause{}
}

func (a *agent) clientPause(r *frontend.Request) error {
	all := len(r.Args) == 3 || resp.Is(r.Args[3], "all")
	millis, isNumber := resp.ParseInt(r.Args[2])
	switch {
	case len(r.Args) > 4:
		return errSyntax
	case !all && !resp.Is(r.Args[3], "write"):
		return errors.New("CLIENT PAUSE mode must be WRITE or ALL")
	case !isNumber:
		return errors.New("timeout is not an integer or out of range")
	case millis < 0:
		return errors.New("timeout is negative")
	}
	p := &a.pause
	p.all = p.all || all
	length := time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	if end := time.Now().Add(length); end.After(p.end) {
		if p.timer != nil {
			p.timer.Stop()
		}
		p.end = end
		p.timer = time.AfterFunc(length, func() {
			a.act(func(*machine.Machine) {
				if p.end.Equal(end) {
					p.lift()
				}
			})
		})
	}
	r.Out.OK()
	return nil
}

func (a *agent) clientUnpause(r *frontend.Request) error {
	a.pause.lift()
	r.Out.OK()
	return nil
}

// clientUnblock finds nobody to unblock: an agent has no command that blocks.
func clientUnblock(r *frontend.Request) error {
	_, isNumber := resp.ParseInt(r.Args[2])
	switch {
	case len(r.Args) > 4:
		return errSyntax
	case len(r.Args) == 4 && !resp.Is(r.Args[3], "timeout") && !resp.Is(r.Args[3], "error"):
		return errors.New("CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	case !isNumber:
		return errNotInteger
	}
	r.Out.Int(0)
	return nil
}
