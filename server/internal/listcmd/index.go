package listcmd

import (
	"cmp"
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errIndex = errors.New("index out of range")

// parseIndex reads a position in a list, which counts from the end if it is negative.
func parseIndex(word []byte, list *collection.List) (index int, inRange bool, err error) {
	n, err := engine.ParseInt(word)
	if n < 0 {
		n += int64(list.Len())
	}
	return int(n), 0 <= n && n < int64(list.Len()), err
}

func lindex(c *engine.Call) error {
	list, err := engine.Read[*collection.List](c, c.Args[1])
	index, inRange := 0, false
	if list != nil {
		index, inRange, err = parseIndex(c.Args[2], list)
	}
	switch {
	case err != nil:
		return err
	case inRange:
		c.Out.Bulk(list.At(index))
	default:
		c.Out.Null()
	}
	return nil
}

func lset(c *engine.Call) error {
	key := c.Args[1]
	list, err := engine.Edit[*collection.List](c, key)
	if list == nil {
		return cmp.Or(err, engine.ErrNoSuchKey)
	}
	index, inRange, err := parseIndex(c.Args[2], list)
	if err != nil || !inRange {
		return cmp.Or(err, errIndex)
	}
	list.Set(index, c.Args[3])
	collcmd.Changed(c, key, list, 1, "lset")
	c.Out.OK()
	return nil
}

func lrange(c *engine.Call) error {
	indexes, err := collcmd.ParseIndexes(c.Args[2], c.Args[3])
	if err != nil {
		return err
	}
	list, err := collcmd.View[collection.List](c, c.Args[1])
	if err != nil {
		return err
	}
	from, to := indexes.Within(list.Len())
	c.Out.Array(to - from)
	for element := range list.Range(from, to) {
		c.Out.Bulk(element)
	}
	return nil
}

func ltrim(c *engine.Call) error {
	key := c.Args[1]
	indexes, err := collcmd.ParseIndexes(c.Args[2], c.Args[3])
	if err != nil {
		return err
	}
	list, err := engine.Edit[*collection.List](c, key)
	if err != nil {
		return err
	}
	if list != nil {
		before := list.Len()
		from, to := indexes.Within(before)
		list.Drop(collection.Right, before-to)
		list.Drop(collection.Left, from)
		// Redis announces even a trim that removes nothing.
		c.Changed(key, settings.EventList, "ltrim")
		c.CountChanges(before - list.Len() - 1)
		c.DropIfEmpty(key, list)
	}
	c.Out.OK()
	return nil
}
