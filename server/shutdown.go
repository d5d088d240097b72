package server

import (
	"context"
	"errors"
	"syscall"
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/replication"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errShutdownAborted = errors.New("the shutdown was aborted by a client")

// shutdown is a master's wait for its replicas before it stops. Writes are
// paused meanwhile. It ends with a cause if it is aborted.
type shutdown struct {
	context.Context
	end context.CancelCauseFunc
}

func (n *node) Stop(sig syscall.Signal) error { return n.shutDown(n.Settings().ShutdownOn(sig)) }

// shutDown stops the node as the command SHUTDOWN does: a master first hands
// over to its group or waits for its replicas, then the data is saved as the
// settings and the options say. After an error the node is still running.
func (n *node) shutDown(options settings.Shutdown) error {
	if !options.Now {
		if hooks := n.hooks.Load(); hooks != nil {
			hooks.Leave(n.ctx)
		}
		if err := n.awaitReplicas(); err != nil {
			return err
		}
	}
	n.engine.Lock()
	defer n.engine.Unlock()
	if n.stopped() {
		return nil
	}
	if err := n.keeper.Shutdown(options); err != nil && !options.Force {
		n.resumeAfterShutdown()
		return err
	}
	// No write may follow the save, so the node stops under the same lock.
	n.stop(nil)
	n.service.StopListening() // first, as Service.Close does
	n.closeClients()
	return nil
}

func (n *node) awaitReplicas() error {
	n.engine.Lock()
	if n.shutdown == nil && n.engine.Standing().Master && n.Settings().ShutdownTimeout > 0 {
		ctx, end := context.WithCancelCause(n.ctx)
		n.shutdown = &shutdown{ctx, end}
		n.advanceShutdown(n.master.Followers())
		if ctx.Err() == nil {
			n.log.Info("Waiting for replicas before shutting down.")
			n.askForAcks()
		}
		n.engine.Pause(engine.ForShutdown)
	}
	waiting := n.shutdown
	n.engine.Unlock()
	if waiting == nil {
		return nil
	}
	select {
	case <-waiting.Done():
	case <-time.After(n.Settings().ShutdownTimeout):
		n.log.Warn("Shutting down with a lagging replica")
	}
	if cause := context.Cause(waiting); errors.Is(cause, errShutdownAborted) {
		return cause
	}
	return nil
}

func (n *node) advanceShutdown(replicas []replication.FollowerStatus) {
	if n.shutdown != nil && holding(replicas, n.engine.Seal()) == int64(len(replicas)) {
		n.shutdown.end(nil)
	}
}

func (n *node) resumeAfterShutdown() {
	if n.shutdown != nil {
		n.shutdown.end(errShutdownAborted)
		n.shutdown = nil
		n.engine.Unpause(engine.ForShutdown)
	}
}

func (n *node) shutdownCommand(c *engine.Call) error {
	if len(c.Args) == 2 && resp.Is(c.Args[1], "abort") {
		if n.shutdown == nil || n.shutdown.Err() != nil {
			return errors.New("No shutdown in progress.")
		}
		n.resumeAfterShutdown()
		c.Out.OK()
		return nil
	}
	options, err := parseShutdown(c.Args[1:])
	if err != nil {
		return err
	}
	if busy := n.engine.Busy(); busy != nil {
		if !options.NoSave {
			return busy
		}
		// The script is left half done, so there is no going back.
		options.Now, options.Force = true, true
		n.engine.Halt()
	}
	n.log.Warn("User requested shutdown...", "by", c.Client.RemoteAddr())
	client := c.Client
	n.tasks.Go(func() {
		if err := n.shutDown(options); err != nil {
			n.log.Error("Errors trying to shut down the server, so it keeps running", "error", err)
			n.engine.Lock()
			defer n.engine.Unlock()
			n.engine.Unblock(client, errors.New("Errors trying to SHUTDOWN. Check logs."))
		}
	})
	return c.Block(engine.Wait{})
}

func parseShutdown(args [][]byte) (options settings.Shutdown, err error) {
	for _, arg := range args {
		switch {
		case resp.Is(arg, "save") && !options.NoSave:
			options.Save = true
		case resp.Is(arg, "nosave") && !options.Save:
			options.NoSave = true
		case resp.Is(arg, "now"):
			options.Now = true
		case resp.Is(arg, "force"):
			options.Force = true
		default:
			return options, engine.ErrSyntax
		}
	}
	return options, nil
}
