package frontend

import (
	"fmt"
	"math"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
)

// Command is a command that needs nothing beyond its connection.
type Command = command.Row[*Request]

// Session runs the commands of one client. Its methods run under the lock.
type Session interface {
	// Begin precedes each batch of commands.
	Begin(now time.Time)
	// Prepare may look at the input to come, and returns for how many commands it
	// need not be called again.
	Prepare(in *resp.Reader) int
	// Execute calls Admit, then Refuse or the handler and Finish.
	Execute(r *Request)
	// Reset forgets what RESET forgets. It also precedes Close.
	Reset()
	Close()
	Activity() Activity
}

// Activity is what CLIENT LIST shows of a Session.
type Activity struct {
	// Flags are CLIENT LIST's letters, such as "x" in a transaction.
	Flags string
	// Queued is the number of commands in the open transaction, or -1.
	Queued int
}

// Request is one command on its way to a reply.
type Request struct {
	Client *Client
	Spec   *command.Spec
	// Args alias the read buffer: copy what must outlive the command.
	Args [][]byte
	Out  *resp.Writer
}

// Service returns the port on which the request came.
func (r *Request) Service() *Service { return r.Client.service }

// Admit sets Spec and says why the client may not run the command, if so.
func (r *Request) Admit() error {
	c := r.Client
	var err error
	if commands := c.service.opts.Commands; c.Kind == Master {
		r.Spec, err = commands.LookupEffect(r.Args)
	} else {
		r.Spec, err = commands.Lookup(r.Args)
	}
	if err != nil {
		c.refuseHTTP(r.Args[0])
		return err
	}
	c.lastCommand = r.Spec
	if err := r.authorize(); err != nil {
		return err
	}
	if c.Subscribed() && !c.RESP3() && !r.Spec.Is(command.Subscribed) {
		return fmt.Errorf("Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET "+
			"are allowed in this context", r.Spec.Name)
	}
	return nil
}

// Refuse replies to a command that will not run.
func (r *Request) Refuse(err error) {
	s := r.Service()
	if r.Spec != nil {
		s.Stats.Commands[r.Spec.ID].Rejected++
	}
	s.CountError(err)
	r.Out.Error(err)
}

// Finish counts a command that has run, and replies with its error if it has one.
func (r *Request) Finish(err error, took time.Duration) {
	s := r.Service()
	s.Stats.Processed++
	s.Stats.Commands[r.Spec.ID].observe(took)
	if err != nil {
		r.Fail(err)
	}
}

// Fail replies with an error to a command that has been counted.
func (r *Request) Fail(err error) {
	s := r.Service()
	s.Stats.Commands[r.Spec.ID].Failed++
	s.CountError(err)
	r.Out.Error(err)
}

// Stateless returns a NewSession for a port that keeps nothing about its
// clients. Run calls the handler of r.Spec.
func Stateless(run func(r *Request) error) func(*Client) Session {
	return func(*Client) Session { return stateless(run) }
}

type stateless func(*Request) error

func (run stateless) Execute(r *Request) {
	if err := r.Admit(); err != nil {
		r.Refuse(err)
		return
	}
	start := time.Now()
	err := run(r)
	r.Finish(err, time.Since(start))
}

func (stateless) Begin(time.Time)          {}
func (stateless) Prepare(*resp.Reader) int { return math.MaxInt }
func (stateless) Reset()                   {}
func (stateless) Close()                   {}
func (stateless) Activity() Activity       { return Activity{Queued: -1} }
