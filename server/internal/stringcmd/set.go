package stringcmd

import (
	"slices"
	"strconv"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/expiry"
)

type setOptions struct {
	ifAbsent, ifPresent, get bool
	expireAt                 int64 // or 0, or keyspace.KeepExpiry
}

func parseSetOptions(c *engine.Call) (o setOptions, err error) {
	var life lifetime
	for words := c.Args[3:]; len(words) > 0; {
		switch word := words[0]; {
		case resp.Is(word, "nx") && !o.ifPresent:
			o.ifAbsent, words = true, words[1:]
		case resp.Is(word, "xx") && !o.ifAbsent:
			o.ifPresent, words = true, words[1:]
		case resp.Is(word, "get"):
			o.get, words = true, words[1:]
		default:
			var ok bool
			if words, ok = life.parse(words, "keepttl"); !ok {
				return o, engine.ErrSyntax
			}
		}
	}
	if o.expireAt, err = life.deadline(c); life.flagged {
		o.expireAt = keyspace.KeepExpiry
	}
	return o, err
}

// setAccess lets a user who may only write a key SET it, unless that reveals the old value.
func setAccess(args [][]byte) command.Access {
	if slices.ContainsFunc(args[3:], func(word []byte) bool { return resp.Is(word, "get") }) {
		return command.Updates
	}
	return command.Writes
}

func set(c *engine.Call) error {
	o, err := parseSetOptions(c)
	if err != nil {
		return err
	}
	var old *keyspace.Entry
	if o.get {
		if old, err = replyWithValue(c); err != nil {
			return err
		}
	} else if o.ifAbsent || o.ifPresent {
		old = c.Lookup(c.Args[1])
	}
	wanted := old == nil && !o.ifPresent || old != nil && !o.ifAbsent
	if wanted {
		store(c, c.Args[2], o.expireAt)
	}
	switch {
	case o.get:
	case wanted:
		c.Out.OK()
	default:
		c.Out.Null()
	}
	return nil
}

// store overwrites the command's key, and propagates the plainest SET that does the same.
func store(c *engine.Call, value []byte, expireAt int64) {
	key := c.Args[1]
	c.SetString(key, value, expireAt)
	c.Changed(key, settings.EventString, "set")
	if expireAt > 0 {
		c.Notify(key, settings.EventGeneric, "expire")
	}
	propagateSet(c, value, expireAt)
}

func propagateSet(c *engine.Call, value []byte, expireAt int64) {
	switch name, key := []byte("SET"), c.Args[1]; expireAt {
	case 0:
		c.Propagate(name, key, value)
	case keyspace.KeepExpiry:
		c.Propagate(name, key, value, []byte("KEEPTTL"))
	default:
		var digits [20]byte
		c.Propagate(name, key, value, []byte("PXAT"), strconv.AppendInt(digits[:0], expireAt, 10))
	}
}

func setWithExpiry(unit expiry.Unit) func(*engine.Call) error {
	return func(c *engine.Call) error {
		at, err := unit.ParsePositive(c, c.Args[2])
		if err != nil {
			return err
		}
		store(c, c.Args[3], at)
		c.Out.OK()
		return nil
	}
}

func getset(c *engine.Call) error {
	if _, err := replyWithValue(c); err != nil {
		return err
	}
	store(c, c.Args[2], 0)
	return nil
}

func mset(c *engine.Call) error {
	if len(c.Args)%2 == 0 {
		return c.Spec.ArityError()
	}
	storePairs(c)
	c.Out.OK()
	return nil
}

func msetnx(c *engine.Call) error {
	if len(c.Args)%2 == 0 {
		return c.Spec.ArityError()
	}
	for pair := range slices.Chunk(c.Args[1:], 2) {
		if c.Lookup(pair[0]) != nil {
			c.Out.Flag(false)
			return nil
		}
	}
	storePairs(c)
	c.Out.Flag(true)
	return nil
}

func storePairs(c *engine.Call) {
	for pair := range slices.Chunk(c.Args[1:], 2) {
		c.SetString(pair[0], pair[1], 0)
		c.Changed(pair[0], settings.EventString, "set")
	}
}
