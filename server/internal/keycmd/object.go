package keycmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/server/internal/engine"
)

const policyNote = " Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."

var (
	errNoFrequency = errors.New("An LFU maxmemory policy is not selected, access frequency not tracked." + policyNote)
	errNoIdleTime  = errors.New("An LFU maxmemory policy is selected, idle time not tracked." + policyNote)
)

func objectCommand() engine.Command {
	return engine.Command{Name: "object", Arity: -2, Subcommands: []engine.Command{
		inspector("encoding", objectEncoding),
		inspector("freq", objectFreq),
		inspector("idletime", objectIdletime),
		inspector("refcount", objectRefcount),
	}}
}

// inspector makes a subcommand that describes a key without using it.
func inspector(name string, describe func(*engine.Call, *keyspace.Entry) error) engine.Command {
	return engine.Command{
		Name: name, Arity: 3, Flags: read, ACL: command.CatKeyspace, Keys: command.KeyAt(2, command.Metadata),
		Run: func(c *engine.Call) error {
			if entry := c.Peek(c.Args[2]); entry != nil {
				return describe(c, entry)
			}
			c.Out.Null()
			return nil
		},
	}
}

func objectEncoding(c *engine.Call, entry *keyspace.Entry) error {
	c.Out.BulkString(entry.Encoding())
	return nil
}

func objectFreq(c *engine.Call, entry *keyspace.Entry) error {
	usage := c.Engine.Usage()
	if !usage.LFU {
		return errNoFrequency
	}
	c.Out.Int(int64(usage.Frequency(entry.Access(), c.Now())))
	return nil
}

func objectIdletime(c *engine.Call, entry *keyspace.Entry) error {
	if c.Engine.Usage().LFU {
		return errNoIdleTime
	}
	c.Out.Int(entry.Access().Idle(c.Now()))
	return nil
}

// objectRefcount always answers 1, as keys never share a value.
func objectRefcount(c *engine.Call, _ *keyspace.Entry) error {
	c.Out.Int(1)
	return nil
}
