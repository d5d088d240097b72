package setcmd

import (
	"bytes"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

func srandmember(c *engine.Call) error {
	if len(c.Args) == 2 {
		return randomMember(c)
	}
	sample, err := collcmd.ParseSample(c.Args[2:], "")
	if err != nil {
		return err
	}
	set, err := collcmd.View[collection.Set](c, c.Args[1])
	if err != nil {
		return err
	}
	n := sample.Size(set)
	c.Out.Array(n)
	for member := range set.Random(n, sample.Sampling) {
		if c.Out.Bulk(member); c.Out.Overflowed() {
			break
		}
	}
	return nil
}

func randomMember(c *engine.Call) error {
	set, err := engine.Read[*collection.Set](c, c.Args[1])
	switch {
	case err != nil:
		return err
	case set == nil:
		c.Out.Null()
	default:
		for member := range set.Random(1, collection.Distinct) {
			c.Out.Bulk(member)
		}
	}
	return nil
}

func spop(c *engine.Call) (err error) {
	key, count, counted := c.Args[1], 1, len(c.Args) == 3
	if len(c.Args) > 3 {
		return engine.ErrSyntax
	}
	if counted {
		if count, err = engine.ParseCount(c.Args[2]); err != nil {
			return err
		}
	}
	set, err := engine.Edit[*collection.Set](c, key)
	switch {
	case err != nil:
		return err
	case !counted && set == nil:
		c.Out.Null()
	case !counted:
		popMembers(c, key, set, 1)
	case set == nil || count == 0:
		c.Out.Set(0)
	case count < set.Len():
		c.Out.Set(count)
		popMembers(c, key, set, count)
	default:
		writeSet(c.Out, set)
		c.Delete(key)
		c.Changed(key, settings.EventSet, "spop")
		c.CountChanges(set.Len() - 1)
		c.Notify(key, settings.EventGeneric, "del")
		collcmd.PropagateDelete(c, key)
	}
	return nil
}

// popMembers removes and writes n random members, and tells the stream which.
func popMembers(c *engine.Call, key []byte, set *collection.Set, n int) {
	members := make([][]byte, 0, n)
	for member := range set.Random(n, collection.Distinct) {
		members = append(members, bytes.Clone(member))
	}
	for _, member := range members {
		set.Remove(member)
		c.Out.Bulk(member)
	}
	collcmd.Changed(c, key, set, n, "spop")
	collcmd.PropagateEach(c, "SREM", key, members)
}
