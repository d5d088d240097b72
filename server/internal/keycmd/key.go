package keycmd

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errSameObject = errors.New("source and destination objects are the same")

// del is UNLINK too: dropping a value takes constant time, whatever its size.
func del(c *engine.Call) error {
	deleted := 0
	for _, key := range c.Args[1:] {
		if c.Delete(key) {
			c.Changed(key, settings.EventGeneric, "del")
			deleted++
		}
	}
	c.Out.Count(deleted)
	return nil
}

func countKeys(find func(*engine.Call, []byte) *keyspace.Entry) func(*engine.Call) error {
	return func(c *engine.Call) error {
		found := 0
		for _, key := range c.Args[1:] {
			if find(c, key) != nil {
				found++
			}
		}
		c.Out.Count(found)
		return nil
	}
}

func typeOf(c *engine.Call) error {
	if entry := c.Peek(c.Args[1]); entry != nil {
		c.Out.Status(entry.Kind().String())
	} else {
		c.Out.Status("none")
	}
	return nil
}

func rename(c *engine.Call) error {
	entry := c.Lookup(c.Args[1])
	if entry == nil {
		return engine.ErrNoSuchKey
	}
	if !bytes.Equal(c.Args[1], c.Args[2]) {
		renameEntry(c, entry)
	}
	c.Out.OK()
	return nil
}

func renamenx(c *engine.Call) error {
	entry := c.Lookup(c.Args[1])
	if entry == nil {
		return engine.ErrNoSuchKey
	}
	free := c.Peek(c.Args[2]) == nil
	if free {
		renameEntry(c, entry)
	}
	c.Out.Flag(free)
	return nil
}

func renameEntry(c *engine.Call, entry *keyspace.Entry) {
	c.Move(entry, c, c.Args[2])
	c.Changed(c.Args[1], settings.EventGeneric, "rename_from")
	c.Changed(c.Args[2], settings.EventGeneric, "rename_to")
}

func move(c *engine.Call) error {
	db, err := c.ParseDB(c.Args[2])
	if err = cmp.Or(oneDatabase(c, "MOVE"), err); err != nil {
		return err
	}
	if db == c.DB() {
		return errSameObject
	}
	key, target := c.Args[1], c.In(db)
	entry := c.Lookup(key)
	movable := entry != nil && target.Peek(key) == nil
	if movable {
		c.Move(entry, target, key)
		c.Changed(key, settings.EventGeneric, "move_from")
		target.Changed(key, settings.EventGeneric, "move_to")
	}
	c.Out.Flag(movable)
	return nil
}

func parseCopyOptions(c *engine.Call) (db int, replace bool, err error) {
	db = c.DB()
	for words := c.Args[3:]; len(words) > 0 && err == nil; words = words[1:] {
		switch {
		case resp.Is(words[0], "replace"):
			replace = true
		case resp.Is(words[0], "db") && len(words) > 1:
			words = words[1:]
			db, err = c.ParseDB(words[0])
		default:
			err = engine.ErrSyntax
		}
	}
	return db, replace, err
}

func copyKey(c *engine.Call) error {
	db, replace, err := parseCopyOptions(c)
	if db != 0 {
		err = cmp.Or(oneDatabase(c, "Copying to another database"), err)
	}
	if err != nil {
		return err
	}
	from, to, target := c.Args[1], c.Args[2], c.In(db)
	if db == c.DB() && bytes.Equal(from, to) {
		return errSameObject
	}
	entry := c.Lookup(from)
	if entry == nil || !replace && target.Peek(to) != nil {
		c.Out.Flag(false)
		return nil
	}
	target.Delete(to)
	if value := entry.Value(); value != nil {
		target.SetValue(to, value.Clone(), c.ExpireAt(entry))
	} else {
		target.SetString(to, entry.Bytes(), c.ExpireAt(entry))
	}
	target.Changed(to, settings.EventGeneric, "copy_to")
	c.Out.Flag(true)
	return nil
}
