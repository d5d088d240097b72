package scriptcmd

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/lua"
)

// yieldInterval is how long a slow script runs between letting others in.
const yieldInterval = time.Millisecond

const (
	errNotBusy = resp.Error("NOTBUSY No scripts in execution right now.")
	errWrote   = resp.Error("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
		"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.")
	errReplayed = resp.Error("UNKILLABLE The busy script was sent by a master instance in the context of replication " +
		"and cannot be killed.")
)

// run is one execution of a script, and its lua.Host.
type run struct {
	scripts *Scripts
	script  *lua.Script
	call    *engine.Call

	started   time.Time
	nextYield time.Duration // since started; 0 for never
	slow      bool
	wrote     bool
	killed    bool

	replies resp.Writer
	// counted is the last error of a nested command, which INFO has counted.
	counted string
}

// launch runs a script whose keys follow their count in the call.
func (s *Scripts) launch(c *engine.Call, script *lua.Script, keys int) error {
	if err := admit(c, script.Flags); err != nil {
		return err
	}
	r := &run{scripts: s, script: script, call: c, started: time.Now(), nextYield: c.Settings().BusyReplyThreshold}
	r.replies.Limit = maxNestedReply
	db := c.Client.DB
	s.running = r
	err := script.Run(r, c.Args[3:3+keys], c.Args[3+keys:], c.Out)
	s.running, c.Client.DB = nil, db

	if err != nil && r.counted != "" && strings.HasPrefix(resp.ErrorText(err), r.counted) {
		c.Service().Stats.Commands[c.Spec.ID].Failed++
		c.Out.Error(err)
		return nil
	}
	return err
}

// admit says why a script may not start. The engine has asked the same, but a
// transaction may since have replaced the script or changed the node.
func admit(c *engine.Call, declared lua.Flags) error {
	if c.Replayed() {
		return nil
	}
	flags := effectiveFlags(c.Spec, declared)
	if declared.Has(lua.Undeclared) {
		flags &^= command.Stale
	}
	if err := c.Engine.Check(flags); err != nil {
		return err
	}
	switch {
	case declared.Has(lua.NoCluster) && c.Engine.Cluster() != nil:
		return errors.New("Can not run script on cluster, 'no-cluster' flag is set.")
	case flags&command.Write != 0 && c.Spec.Is(command.ReadOnly):
		return errors.New("Can not execute a script with write flag using *_ro command.")
	case flags&command.DenyOOM != 0 && c.Engine.OutOfMemory():
		return engine.ErrOOM
	}
	return nil
}

// Poll lets other clients in once the script has passed busy-reply-threshold.
func (r *run) Poll() error {
	elapsed := time.Since(r.started)
	if r.nextYield == 0 || elapsed < r.nextYield {
		return nil
	}
	r.nextYield = elapsed + yieldInterval
	if !r.slow {
		r.slow = true
		r.call.Engine.Log.Warn("Slow script detected: clients get BUSY until it ends or "+r.killCommand()+" stops it",
			"script", r.script.Name, "elapsed", elapsed.Round(time.Millisecond))
	}
	switch {
	case !r.call.Yield(r.busyError()):
		return errors.New("Script stopped because the server is shutting down")
	case r.killed:
		// Redis names SCRIPT KILL for functions too.
		return errors.New("Script killed by user with SCRIPT KILL...")
	}
	return nil
}

func (r *run) killCommand() string {
	if r.script.IsFunction() {
		return "FUNCTION KILL"
	}
	return "SCRIPT KILL"
}

func (r *run) busyError() error {
	return resp.Error(fmt.Sprintf("BUSY Redis is busy running a script. You can only call %s or SHUTDOWN NOSAVE.", r.killCommand()))
}

// kill is SCRIPT KILL and FUNCTION KILL.
func (s *Scripts) kill(c *engine.Call) error {
	r := s.running
	switch {
	case r == nil:
		return errNotBusy
	case r.call.Replayed():
		return errReplayed
	case r.wrote:
		return errWrote
	case r.script.IsFunction() != (c.Spec.Parent.Name == "function"):
		return r.busyError()
	}
	r.killed = true
	c.Engine.Log.Warn("Script killed by user", "script", r.script.Name)
	c.Out.OK()
	return nil
}
