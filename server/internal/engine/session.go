package engine

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/hashtable"
	"github.com/picket-ha/picket/internal/resp"
)

// Refusals that depend on the state of the node.
const (
	ErrReadOnly   = resp.Error("READONLY You can't write against a read only replica.")
	ErrOOM        = resp.Error("OOM command not allowed when used memory > 'maxmemory'.")
	ErrLoading    = resp.Error("LOADING Redis is loading the dataset in memory")
	ErrMasterDown = resp.Error("MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.")
)

// session is the Engine's part of a client.
type session struct {
	engine *Engine
	client *frontend.Client
	call   Call

	transaction *transaction // nil outside MULTI
	watches     map[dbKey]watch
	watched     frontend.Tally
	watchBroken bool
	wait        *wait // nil unless blocked
	replay      *Replay
	bearings

	// written is the end of the stream after the client's last write, once
	// Seal has passed it. WAIT counts the replicas that have reached it.
	written int64
}

func (e *Engine) newSession(client *frontend.Client) frontend.Session {
	return &session{engine: e, client: client}
}

func sessionOf(client *frontend.Client) *session { return client.Session().(*session) }

func (s *session) Begin(now time.Time) { s.engine.begin(now) }

// Prepare fetches the keys of a pipeline from memory together.
func (s *session) Prepare(in *resp.Reader) int {
	// Fewer keys stay in the processor's cache by themselves.
	const cachedKeys = 8 << 10
	var room [hashtable.WarmBatch][]byte
	if db := s.engine.store.DB(s.client.DB); db.Len() > cachedKeys {
		db.Warm(in.PeekKeys(room[:]))
	}
	return len(room)
}

func (s *session) Reset() {
	s.transaction = nil
	s.unwatch()
}

func (s *session) Close() {
	s.stopWaiting()
	delete(s.engine.postponed, s)
}

func (s *session) Activity() frontend.Activity {
	activity := frontend.Activity{Queued: -1}
	if s.transaction != nil {
		activity.Flags, activity.Queued = "x", len(s.transaction.queue)
	}
	if s.client.Suspended() {
		activity.Flags += "b"
	}
	if s.watchBroken {
		activity.Flags += "d"
	}
	if s.readOnly {
		activity.Flags += "r"
	}
	return activity
}

func (s *session) Execute(r *frontend.Request) {
	e := s.engine
	if e.torn && s.replay == nil {
		r.Client.Quit()
		return
	}
	s.call = Call{Request: *r, Engine: e, session: s, db: r.Client.DB}
	c := &s.call
	err := c.Admit()
	var redirection error
	if err == nil && s.replay == nil {
		flags := s.flagsOf(c)
		if e.cluster != nil {
			redirection = s.route(c, flags)
		}
		if redirection == nil {
			if err = s.check(c, flags); err == nil && e.holdsBack(c, flags) {
				e.postpone(s)
				return
			}
		}
	}
	switch {
	case redirection != nil:
		s.turnAway(c, redirection)
	case err != nil:
		s.refuse(c, err)
	case s.transaction != nil && !endsQueueing(c.Spec):
		s.enqueue(c)
	default:
		e.runWhole(c)
		e.serveBlocked()
	}
	// ASKING covers one command, or one transaction.
	if s.asking && s.transaction == nil && (c.Spec == nil || c.Spec.Name != "asking") {
		s.asking = false
	}
	c.Args = nil
}

// flagsOf returns the flags of a call, which for a script or an EXEC depend on
// what it would run.
func (s *session) flagsOf(c *Call) command.Flags {
	switch {
	case c.Spec.ACL&command.CatScripting != 0:
		return s.engine.Hooks.ScriptFlags(c.Spec, c.Args)
	case s.transaction != nil && isExec(c.Spec):
		return s.transaction.flags
	}
	return c.Spec.Flags
}

// check says why a client's command may not run now.
func (s *session) check(c *Call, flags command.Flags) error {
	e, set := s.engine, s.engine.Settings()
	queued := s.transaction != nil && !endsQueueing(c.Spec)
	if c.Spec.Is(command.Protected) && !set.EnableDebugCommand.Allows(c.Client.Local()) {
		return fmt.Errorf("%s command not allowed. If the enable-debug-command option is set to \"local\", you can run it "+
			"from a local connection, otherwise you need to set this option in the configuration file, and then "+
			"restart the server.", strings.ToUpper(c.Spec.Name))
	}
	if queued && c.Spec.Is(command.NoMulti) {
		return errors.New("Command not allowed inside a transaction")
	}
	e.full = set.MaxMemory != 0 && e.busy == nil && e.Hooks.MakeRoom()
	c.Client.FlushPushes() // what was evicted went before the command
	if e.full && (queued || flags&command.DenyOOM != 0) {
		return ErrOOM
	}
	if err := e.Check(flags); err != nil {
		return err
	}
	if err := e.standing.NoPing; err != nil && c.Spec.Name == "ping" {
		return err
	}
	if !c.Spec.Is(command.AllowBusy) {
		return e.busy
	}
	return nil
}

// Check says why the node's standing refuses a command with these flags.
func (e *Engine) Check(flags command.Flags) error {
	switch at := &e.standing; {
	case at.Loading && flags&command.Loading == 0:
		return ErrLoading
	case at.NoWrites != nil && flags&command.Write != 0:
		return at.NoWrites
	case at.NoReads != nil && flags&command.ReadOnly != 0:
		return at.NoReads
	case at.Stale && flags&command.Stale == 0:
		return ErrMasterDown
	}
	return nil
}

// OutOfMemory reports whether memory was over maxmemory when the current
// top-level command began.
func (e *Engine) OutOfMemory() bool { return e.full }

func (s *session) refuse(c *Call, err error) {
	s.noteFailure(c, err)
	switch {
	case c.Spec != nil && isExec(c.Spec):
		s.Reset()
		err = resp.Error("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(resp.ErrorText(err), "ERR "))
	case s.transaction != nil:
		s.transaction.abort()
	}
	c.Refuse(err)
}

// runWhole runs a top-level command, and closes its effects as one unit.
func (e *Engine) runWhole(c *Call) {
	err := c.execute()
	start := e.elapsed
	e.setElapsed(time.Since(e.began)) // the one reading of the clock for each command
	c.finish(err, e.elapsed-start)
	e.endUnit(c)
	if e.calm != nil && e.busy == nil {
		close(e.calm)
		e.calm = nil
	}
	if c.Spec.Is(command.Admin) || isExec(c.Spec) {
		e.Reconsider()
	}
}
