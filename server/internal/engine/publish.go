package engine

import (
	"bytes"
	"errors"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
)

func publishCommands() []Command {
	const flags = command.PubSub | command.Loading | command.Stale | command.Fast | command.MayReplicate
	return []Command{
		{Name: "publish", Arity: 3, Flags: flags, Channels: command.Channels{Last: 1}, Run: publish},
		{Name: "spublish", Arity: 3, Flags: flags, Channels: command.Channels{Last: 1, Sharded: true}, Run: publishShard},
	}
}

func isHello(c *Call) bool {
	return c.Spec.Name == "publish" && string(c.Args[1]) == frontend.HelloChannel
}

func publish(c *Call) error {
	channel, message := c.Args[1], c.Args[2]
	if isHello(c) {
		if err := c.Client.PermitHello(); err != nil {
			return err
		}
	}
	if string(channel) != control.MarkerChannel {
		return c.published(c.Service().Publish(channel, message))
	}
	if !c.Replayed() {
		return errors.New("that channel is reserved for the group")
	}
	c.session.replay.marker = bytes.Clone(message)
	c.Out.Count(0)
	return nil
}

func publishShard(c *Call) error {
	return c.published(c.Service().PublishShard(c.Args[1], c.Args[2]))
}

// published passes a message on to the replicas' subscribers, if the stream may grow.
// In a cluster the bus carries it instead.
func (c *Call) published(reached int) error {
	if e := c.Engine; e.cluster != nil {
		e.cluster.Publish(control.Publication{Channel: c.Args[1], Message: c.Args[2], Sharded: c.Spec.Channels.Sharded})
	} else if e.standing.Master && !e.standing.Loading && (!e.Paused() || !isHello(c)) {
		c.Propagate(c.Args...)
	}
	c.Out.Count(reached)
	return nil
}

// Mark adds a group's marker to the stream, and returns the offset just past it.
func (e *Engine) Mark(marker []byte) int64 {
	e.pending = resp.AppendCommand(e.pending, []byte("PUBLISH"), []byte(control.MarkerChannel), marker)
	e.marker = marker
	return e.Seal()
}
