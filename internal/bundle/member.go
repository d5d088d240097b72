// Package bundle is "picket run": it settles the settings of a data node and an
// agent, starts both in one process, and makes them a member of a group.
package bundle

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"syscall"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/group"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/server"
)

// Member is a running node, its agent and their membership of a group.
type Member struct {
	Node  control.RunningNode
	Agent control.RunningAgent
	Group *group.Group

	agentLog io.Closer
	done     chan struct{}
}

// Start returns once both ports are open. The agent has a log of its own, as it
// has in Redis. The caller must Close the Member.
func Start(c *Config, log *slog.Logger) (*Member, error) {
	m := &Member{done: make(chan struct{})}
	if err := m.start(c, log); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	go func() {
		defer close(m.done)
		select {
		case <-m.Node.Done():
		case <-m.Agent.Done():
			// A SHUTDOWN on the sentinel port must not cost the data.
			if err := m.Stop(syscall.SIGTERM); err != nil {
				log.Error("The agent has stopped, and the node could not save", "error", err)
			}
		}
	}()
	return m, nil
}

func (m *Member) start(c *Config, log *slog.Logger) (err error) {
	if err := os.MkdirAll(c.Node.Dir, 0o750); err != nil {
		return err
	}
	var agentLog *slog.Logger
	if agentLog, m.agentLog, err = logging.Open(c.Agent.Settings().Logging(logging.Sentinel)); err != nil {
		return err
	}
	if m.Node, err = server.Wire(control.NodeParts{Settings: c.Node, Log: log, Held: true}); err != nil {
		return err
	}
	if m.Agent, err = c.Agent.Start(agentLog, c.Join); err != nil {
		return err
	}
	m.Group, err = group.Start(group.Options{
		Node: m.Node, Agent: m.Agent, Name: c.Name, StateFile: c.Node.Path(c.Node.StateFile),
		Size: c.Node.GroupSize, Join: c.Join, Discover: m.Agent.Peers, Log: log,
	})
	if err != nil {
		return fmt.Errorf("joining the group: %w", err)
	}
	return nil
}

// Ready is closed once the node has loaded its files.
func (m *Member) Ready() <-chan struct{} { return m.Node.Ready() }

// Done is closed once either half has stopped by itself.
func (m *Member) Done() <-chan struct{} { return m.done }

// Stop hands over if this is the master, and saves. After an error the member
// is still running.
func (m *Member) Stop(sig syscall.Signal) error { return m.Node.Stop(sig) }

// Close stops the node before the group, which records where it stopped, and
// the agent last, since the group speaks through it.
func (m *Member) Close() (err error) {
	if m.Node != nil {
		err = m.Node.Close()
	}
	if m.Group != nil {
		err = errors.Join(err, m.Group.Close())
	}
	if m.Agent != nil {
		err = errors.Join(err, m.Agent.Close())
	}
	if m.agentLog != nil {
		err = errors.Join(err, m.agentLog.Close())
	}
	return err
}
