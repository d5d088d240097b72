package hashcmd

import (
	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/scanopt"
)

// fieldOf looks a field up in a hash that may be missing.
func fieldOf(hash *collection.Hash, field []byte) (value []byte, found bool) {
	if hash == nil {
		return nil, false
	}
	return hash.Get(field)
}

func writeField(out *resp.Writer, hash *collection.Hash, field []byte) {
	if value, found := fieldOf(hash, field); found {
		out.Bulk(value)
	} else {
		out.Null()
	}
}

func hget(c *engine.Call) error {
	hash, err := engine.Read[*collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	writeField(c.Out, hash, c.Args[2])
	return nil
}

func hmget(c *engine.Call) error {
	hash, err := engine.Read[*collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Array(len(c.Args) - 2)
	for _, field := range c.Args[2:] {
		writeField(c.Out, hash, field)
	}
	return nil
}

func hexists(c *engine.Call) error {
	hash, err := engine.Read[*collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	_, found := fieldOf(hash, c.Args[2])
	c.Out.Flag(found)
	return nil
}

func hstrlen(c *engine.Call) error {
	hash, err := engine.Read[*collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	value, _ := fieldOf(hash, c.Args[2])
	c.Out.Count(len(value))
	return nil
}

func hkeys(c *engine.Call) error {
	hash, err := collcmd.View[collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Array(hash.Len())
	for field := range hash.All() {
		c.Out.Bulk(field)
	}
	return nil
}

func hvals(c *engine.Call) error {
	hash, err := collcmd.View[collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Array(hash.Len())
	for _, value := range hash.All() {
		c.Out.Bulk(value)
	}
	return nil
}

func hgetall(c *engine.Call) error {
	hash, err := collcmd.View[collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Map(hash.Len())
	for field, value := range hash.All() {
		c.Out.Bulk(field)
		c.Out.Bulk(value)
	}
	return nil
}

func hscan(c *engine.Call) error {
	return collcmd.Scan(c, func(hash *collection.Hash, cursor uint64, page *scanopt.Page) uint64 {
		return hash.Scan(cursor, page.Count, func(field, value []byte) {
			if page.Matches(field) {
				page.Add(field)
				page.Add(value)
			}
		})
	})
}

func hrandfield(c *engine.Call) error {
	if len(c.Args) == 2 {
		return randomField(c)
	}
	sample, err := collcmd.ParseSample(c.Args[2:], "withvalues")
	if err != nil {
		return err
	}
	hash, err := collcmd.View[collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	n := sample.Size(hash)
	collcmd.StartElements(c.Out, n, sample.Pairs)
	for field, value := range hash.Random(n, sample.Sampling) {
		collcmd.StartElement(c.Out, sample.Pairs)
		if c.Out.Bulk(field); sample.Pairs {
			c.Out.Bulk(value)
		}
		if c.Out.Overflowed() {
			break
		}
	}
	return nil
}

func randomField(c *engine.Call) error {
	hash, err := engine.Read[*collection.Hash](c, c.Args[1])
	switch {
	case err != nil:
		return err
	case hash == nil:
		c.Out.Null()
	default:
		for field := range hash.Random(1, collection.Distinct) {
			c.Out.Bulk(field)
		}
	}
	return nil
}
