package engine

import (
	"errors"
	"math"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
)

// ErrNoSuchDB refuses a number that might name a database, but does not.
var ErrNoSuchDB = errors.New("DB index is out of range")

// Call is one running command. It is valid until its handler returns.
type Call struct {
	frontend.Request
	Engine *Engine
	// Parent is the EXEC or script that made the call, or nil.
	Parent *Call
	// Unreplicated keeps the call's effects out of the stream.
	Unreplicated bool
	// WokenBy is the key for whose sake a blocked command runs again, or nil.
	WokenBy []byte

	session    *session
	db         int
	propagated bool
}

// Now is the command's instant, in Unix milliseconds.
func (c *Call) Now() int64 { return c.Engine.now }

// Settings returns the node's current settings.
func (c *Call) Settings() *settings.Node { return c.Engine.Settings() }

// Replayed reports that the command comes from a master or an append-only
// file. It has run before, so it must not be refused for its size or judged by
// this node's clock.
func (c *Call) Replayed() bool { return c.session.replay != nil }

// DB returns the number of the database that the call works on.
func (c *Call) DB() int { return c.db }

// ParseDB reads the number of a database.
func (c *Call) ParseDB(word []byte) (int, error) {
	n, err := ParseInt(word)
	switch {
	case err != nil:
	case n < math.MinInt32 || n > math.MaxInt32:
		err = errors.New("value is out of range, value must between -2147483648 and 2147483647")
	case n < 0 || n >= int64(c.Engine.store.Databases()):
		err = ErrNoSuchDB
	}
	return int(n), err
}

// Select moves the client to another database.
func (c *Call) Select(db int) { c.db, c.Client.DB = db, db }

// In returns a view of the call for the keys of another database.
func (c *Call) In(db int) *Call {
	view := *c
	view.db = db
	return &view
}

// Nest prepares a command for a script to run as the same client, with its
// reply going to out. With an error, the Call is good only for Refuse. The
// caller checks Client.Permit and Engine.Check, and restores Client.DB when the
// script ends.
func (c *Call) Nest(args [][]byte, out *resp.Writer) (*Call, error) {
	spec, err := c.Engine.table.Lookup(args)
	return c.nest(spec, args, out), err
}

func (c *Call) nest(spec *command.Spec, args [][]byte, out *resp.Writer) *Call {
	c.propagated = true // the nested calls speak for it
	return &Call{
		Request: frontend.Request{Client: c.Client, Spec: spec, Args: args, Out: out},
		Engine:  c.Engine, Parent: c, session: c.session, db: c.Client.DB,
	}
}

// Run runs a nested call and writes its reply. It also returns the error, if
// that is the reply.
func (c *Call) Run() error {
	start := time.Now()
	err := c.execute()
	c.finish(err, time.Since(start))
	return err
}

// execute calls the handler. A command that changes data without naming its
// effects is its own effect.
func (c *Call) execute() error {
	e := c.Engine
	e.Hooks.BeforeCommand(c)
	before := e.changes
	err := e.table.Run(c.Spec, c)
	if e.changes != before && !c.propagated {
		c.Propagate(c.Args...)
	}
	if err != nil {
		c.session.noteFailure(c, err)
	}
	return err
}

func (c *Call) finish(err error, took time.Duration) {
	c.Finish(err, took)
	c.Engine.Hooks.AfterCommand(c, took)
}

// Yield lets other clients in for a moment, from a script that has run for too
// long. They get busy as the reply to all but the commands flagged
// command.AllowBusy. Yield reports false if the node is stopping: the script
// must then end, and nobody learns of its effects.
func (c *Call) Yield(busy error) bool {
	e := c.Engine
	if e.calm == nil {
		e.calm = make(chan struct{})
	}
	interrupted := e.turn
	e.turn, e.busy = turn{}, busy
	e.service.Yield()
	e.turn, e.busy = interrupted, nil
	if e.halted.Load() {
		e.torn = true
		c.Client.AwaitAll()
		return false
	}
	return true
}

// Busy returns the refusal of a slow script that is waiting in Yield, or nil.
func (e *Engine) Busy() error { return e.busy }
