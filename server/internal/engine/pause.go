package engine

import (
	"errors"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
)

// PauseReason says who has paused writes. Each ends only its own pause.
type PauseReason uint8

// The reasons for a pause.
const (
	ForFailover PauseReason = 1 << iota
	ForShutdown
	ForHandOver
	forClient
)

// pauses is the Engine's record of CLIENT PAUSE and its kin. While one lasts
// the stream does not grow, so that replicas can reach its end.
type pauses struct {
	reasons    PauseReason
	postponed  map[*session]struct{}
	pauseReads bool // CLIENT PAUSE ALL
	pauseEnd   time.Time
	pauseTimer *time.Timer
}

func clientCommands() []Command {
	const (
		flags    = command.Admin | command.NoScript | command.Loading | command.Stale
		category = command.CatConnection
	)
	return []Command{{Name: "client", Arity: -2, Subcommands: []Command{
		{Name: "pause", Arity: -3, Flags: flags, ACL: category, Run: clientPause},
		{Name: "unpause", Arity: 2, Flags: flags, ACL: category, Run: clientUnpause},
		{Name: "unblock", Arity: -3, Flags: flags, ACL: category, Run: clientUnblock},
	}}}
}

// Paused reports whether writes wait.
func (e *Engine) Paused() bool { return e.reasons != 0 }

// PausedByClient reports whether a CLIENT PAUSE is in force.
func (e *Engine) PausedByClient() bool { return e.reasons&forClient != 0 }

// Pause makes writes wait until Unpause.
func (e *Engine) Pause(reason PauseReason) { e.reasons |= reason }

// Unpause lets the waiting commands try again.
func (e *Engine) Unpause(reason PauseReason) {
	if e.reasons &^= reason; reason == forClient {
		e.pauseReads, e.pauseEnd = false, time.Time{}
	}
	for s := range e.postponed {
		s.client.Resume()
	}
	e.postponed = nil
}

func (e *Engine) holdsBack(c *Call, flags command.Flags) bool {
	return e.Paused() && (e.pauseReads || flags&(command.Write|command.MayReplicate) != 0 && !isHello(c))
}

func (e *Engine) postpone(s *session) {
	if e.postponed == nil {
		e.postponed = map[*session]struct{}{}
	}
	e.postponed[s] = struct{}{}
	s.client.Postpone()
}

func clientPause(c *Call) error {
	all := len(c.Args) == 3 || resp.Is(c.Args[3], "all")
	switch {
	case len(c.Args) > 4:
		return ErrSyntax
	case !all && !resp.Is(c.Args[3], "write"):
		return errors.New("CLIENT PAUSE mode must be WRITE or ALL")
	}
	length, err := ParseMillis(c.Args[2])
	if err != nil {
		return err
	}
	e := c.Engine
	e.Pause(forClient)
	e.pauseReads = e.pauseReads || all
	if end := time.Now().Add(length); end.After(e.pauseEnd) {
		e.endPauseAt(end)
	}
	c.Out.OK()
	return nil
}

func (e *Engine) endPauseAt(end time.Time) {
	if e.pauseTimer != nil {
		e.pauseTimer.Stop()
	}
	e.pauseEnd = end
	e.pauseTimer = time.AfterFunc(time.Until(end), func() {
		e.Lock()
		defer e.Unlock()
		if e.pauseEnd.Equal(end) {
			e.Unpause(forClient)
		}
	})
}

func clientUnpause(c *Call) error {
	c.Engine.Unpause(forClient)
	c.Out.OK()
	return nil
}

func clientUnblock(c *Call) error {
	var reason error
	switch {
	case len(c.Args) > 4:
		return ErrSyntax
	case len(c.Args) == 3 || resp.Is(c.Args[3], "timeout"):
	case resp.Is(c.Args[3], "error"):
		reason = resp.Error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
	default:
		return errors.New("CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := ParseInt(c.Args[2])
	if err != nil {
		return err
	}
	client := c.Service().Client(id)
	c.Out.Flag(client != nil && c.Engine.Unblock(client, reason))
	return nil
}
