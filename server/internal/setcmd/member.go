package setcmd

import (
	"bytes"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/scanopt"
)

func sadd(c *engine.Call) error {
	key := c.Args[1]
	set, err := engine.Create[collection.Set](c, key)
	if err != nil {
		return err
	}
	added, limits := 0, c.Engine.Limits()
	for _, member := range c.Args[2:] {
		if set.Add(member, limits) {
			added++
		}
	}
	collcmd.Changed(c, key, set, added, "sadd")
	c.Out.Count(added)
	return nil
}

func smove(c *engine.Call) error {
	from, to, member := c.Args[1], c.Args[2], c.Args[3]
	source, err := engine.Edit[*collection.Set](c, from)
	if err != nil {
		return err
	}
	if source == nil {
		c.Out.Flag(false)
		return nil
	}
	if _, err := engine.Read[*collection.Set](c, to); err != nil {
		return err
	}
	if found := source.Has(member); !found || bytes.Equal(from, to) {
		c.Out.Flag(found)
		return nil
	}
	source.Remove(member)
	collcmd.Changed(c, from, source, 1, "srem")
	target, err := engine.Create[collection.Set](c, to)
	if err != nil {
		return err
	}
	if target.Add(member, c.Engine.Limits()) {
		collcmd.Changed(c, to, target, 1, "sadd")
	}
	c.Out.Flag(true)
	return nil
}

func sismember(c *engine.Call) error {
	set, err := engine.Read[*collection.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Flag(set != nil && set.Has(c.Args[2]))
	return nil
}

func smismember(c *engine.Call) error {
	set, err := engine.Read[*collection.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		c.Out.Flag(set != nil && set.Has(member))
	}
	return nil
}

func smembers(c *engine.Call) error {
	set, err := collcmd.View[collection.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	writeSet(c.Out, set)
	return nil
}

func writeSet(out *resp.Writer, set *collection.Set) {
	out.Set(set.Len())
	for member := range set.All() {
		out.Bulk(member)
	}
}

func sscan(c *engine.Call) error {
	return collcmd.Scan(c, func(set *collection.Set, cursor uint64, page *scanopt.Page) uint64 {
		return set.Scan(cursor, page.Count, func(member []byte) {
			if page.Matches(member) {
				page.Add(member)
			}
		})
	})
}
