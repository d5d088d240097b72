package frontend

import (
	"maps"
	"slices"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/glob"
)

// HelloChannel is where sentinels announce themselves. They need it most when
// writes cannot be acknowledged, so its messages never wait for the Gate.
const HelloChannel = "__sentinel__:hello"

// Topic is a kind of subscription.
type Topic uint8

// The three kinds have separate names.
const (
	Channels Topic = iota
	Patterns
	ShardChannels

	topicKinds = iota
)

// prefix starts the names of the kind's commands and messages.
func (t Topic) prefix() string { return [topicKinds]string{"", "p", "s"}[t] }

type audience map[*Client]struct{}

// commands returns the two that begin and end subscriptions of the kind.
func (t Topic) commands() []Command {
	const flags = anyState | command.PubSub | command.Subscribed
	joins := command.Channels{Last: -1, Patterns: t == Patterns, Sharded: t == ShardChannels}
	leaves := joins
	leaves.Leaves = true
	return []Command{
		{Name: t.prefix() + "subscribe", Arity: -2, Flags: flags, Channels: joins, Run: t.subscribe},
		{Name: t.prefix() + "unsubscribe", Arity: -1, Flags: flags, Channels: leaves, Run: t.unsubscribe},
	}
}

// NodeCommands returns the commands that a data node offers beyond Commands.
func NodeCommands() []Command {
	const inspecting = command.PubSub | command.Loading | command.Stale
	return append(ShardChannels.commands(), []Command{
		{Name: "echo", Arity: 2, Flags: command.Fast | command.Loading | command.Stale, ACL: command.CatConnection, Run: echo},
		{Name: "pubsub", Arity: -2, Subcommands: []Command{
			{Name: "channels", Arity: -2, Flags: inspecting, Run: Channels.list},
			{Name: "shardchannels", Arity: -2, Flags: inspecting, Run: ShardChannels.list},
			{Name: "numsub", Arity: -2, Flags: inspecting, Run: Channels.countSubscribers},
			{Name: "shardnumsub", Arity: -2, Flags: inspecting, Run: ShardChannels.countSubscribers},
			{Name: "numpat", Arity: 2, Flags: inspecting, Run: countPatterns},
		}},
	}...)
}

func echo(r *Request) error {
	r.Out.Bulk(r.Args[1])
	return nil
}

// Publish sends a message to the subscribers of a channel and of the patterns
// that match it, and returns their number.
func (s *Service) Publish(channel, message []byte) int {
	reached := s.deliver(s.topics[Channels][string(channel)], channel, message, "message")
	for pattern, clients := range s.topics[Patterns] {
		if glob.Match(pattern, channel) {
			reached += s.deliver(clients, channel, message, "pmessage", pattern)
		}
	}
	return reached
}

// PublishShard is Publish for a shard channel.
func (s *Service) PublishShard(channel, message []byte) int {
	return s.deliver(s.topics[ShardChannels][string(channel)], channel, message, "smessage")
}

func (s *Service) deliver(clients audience, channel, message []byte, heading ...string) int {
	for c := range clients {
		if string(channel) != HelloChannel {
			c.AwaitAll()
		}
		out := c.pushAtOnce()
		out.Push(len(heading) + 2)
		for _, word := range heading {
			out.BulkString(word)
		}
		out.Bulk(channel)
		out.Bulk(message)
	}
	return len(clients)
}

// TopicCount is the number of names of one kind that have a subscriber.
func (s *Service) TopicCount(t Topic) int { return len(s.topics[t]) }

// Subscribed reports whether the client has any subscription.
func (c *Client) Subscribed() bool {
	return len(c.subscriptions[Channels])+len(c.subscriptions[Patterns])+len(c.subscriptions[ShardChannels]) > 0
}

func (t Topic) subscribe(r *Request) error {
	c, topics := r.Client, r.Service().topics[t]
	if err := t.admit(c, r.Args[1:]); err != nil {
		return err
	}
	if c.subscriptions[t] == nil {
		c.subscriptions[t] = map[string]struct{}{}
	}
	for _, word := range r.Args[1:] {
		name := string(word)
		if topics[name] == nil {
			topics[name] = audience{}
		}
		if _, known := c.subscriptions[t][name]; !known {
			c.subscribed.Add(name)
		}
		topics[name][c], c.subscriptions[t][name] = struct{}{}, struct{}{}
		t.confirm(c, "subscribe", word)
	}
	return nil
}

func (t Topic) admit(c *Client, names [][]byte) error {
	for _, name := range names {
		if err := glob.Check(name); err != nil && t == Patterns {
			return err
		}
	}
	return c.subscribed.Admit(c, "subscriptions", names)
}

func (t Topic) unsubscribe(r *Request) error {
	c, names := r.Client, r.Args[1:]
	if len(names) == 0 {
		names = nil
		for _, name := range slices.Sorted(maps.Keys(c.subscriptions[t])) {
			names = append(names, []byte(name))
		}
	}
	if len(names) == 0 {
		t.confirm(c, "unsubscribe", nil)
	}
	for _, name := range names {
		t.drop(c, string(name))
		t.confirm(c, "unsubscribe", name)
	}
	return nil
}

// confirm answers even under CLIENT REPLY OFF, like any message.
func (t Topic) confirm(c *Client, action string, name []byte) {
	c.out.Push(3)
	c.out.BulkString(t.prefix() + action)
	if name == nil {
		c.out.Null()
	} else {
		c.out.Bulk(name)
	}
	if t == ShardChannels {
		c.out.Count(len(c.subscriptions[t]))
	} else {
		c.out.Count(len(c.subscriptions[Channels]) + len(c.subscriptions[Patterns]))
	}
}

func (t Topic) drop(c *Client, name string) {
	topics := c.service.topics[t]
	if _, known := c.subscriptions[t][name]; known {
		c.subscribed.Remove(name)
	}
	delete(c.subscriptions[t], name)
	if delete(topics[name], c); len(topics[name]) == 0 {
		delete(topics, name)
	}
}

func (c *Client) unsubscribeAll() {
	for t, names := range c.subscriptions {
		for name := range names {
			Topic(t).drop(c, name)
		}
	}
}

func (t Topic) list(r *Request) error {
	if len(r.Args) > 3 {
		return r.Spec.ArityError()
	}
	if err := glob.Check(r.Args[len(r.Args)-1]); err != nil {
		return err
	}
	names := slices.Sorted(maps.Keys(r.Service().topics[t]))
	r.Out.Strings(slices.DeleteFunc(names, func(name string) bool {
		return len(r.Args) == 3 && !glob.Match(r.Args[2], name)
	})...)
	return nil
}

func (t Topic) countSubscribers(r *Request) error {
	names := r.Args[2:]
	r.Out.Array(2 * len(names))
	for _, name := range names {
		r.Out.Bulk(name)
		r.Out.Count(len(r.Service().topics[t][string(name)]))
	}
	return nil
}

func countPatterns(r *Request) error {
	r.Out.Count(r.Service().TopicCount(Patterns))
	return nil
}
