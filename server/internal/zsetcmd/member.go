package zsetcmd

import (
	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/scanopt"
)

func view(c *engine.Call, key []byte) (*collection.SortedSet, error) {
	return collcmd.View[collection.SortedSet](c, key)
}

func writeScore(out *resp.Writer, z *collection.SortedSet, member []byte) {
	if score, found := z.Score(member); found {
		out.Double(score)
	} else {
		out.Null()
	}
}

// writeItem writes an element of collcmd.StartElements.
func writeItem(out *resp.Writer, member []byte, score float64, withScore bool) {
	collcmd.StartElement(out, withScore)
	if out.Bulk(member); withScore {
		out.Double(score)
	}
}

func zscore(c *engine.Call) error {
	z, err := view(c, c.Args[1])
	if err != nil {
		return err
	}
	writeScore(c.Out, z, c.Args[2])
	return nil
}

func zmscore(c *engine.Call) error {
	z, err := view(c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		writeScore(c.Out, z, member)
	}
	return nil
}

func zrank(order direction) func(*engine.Call) error {
	return func(c *engine.Call) error {
		z, err := view(c, c.Args[1])
		if err != nil {
			return err
		}
		switch rank, found := z.Rank(c.Args[2]); {
		case !found:
			c.Out.Null()
		case order == descending:
			c.Out.Count(z.Len() - 1 - rank)
		default:
			c.Out.Count(rank)
		}
		return nil
	}
}

func zscan(c *engine.Call) error {
	return collcmd.Scan(c, func(z *collection.SortedSet, cursor uint64, page *scanopt.Page) uint64 {
		var digits [32]byte
		return z.Scan(cursor, page.Count, func(member []byte, score float64) {
			if page.Matches(member) {
				page.Add(member)
				page.Add(resp.AppendFloat(digits[:0], score))
			}
		})
	})
}

func zrandmember(c *engine.Call) error {
	if len(c.Args) == 2 {
		return randomMember(c)
	}
	sample, err := collcmd.ParseSample(c.Args[2:], "withscores")
	if err != nil {
		return err
	}
	z, err := view(c, c.Args[1])
	if err != nil {
		return err
	}
	n := sample.Size(z)
	collcmd.StartElements(c.Out, n, sample.Pairs)
	for member, score := range z.Random(n, sample.Sampling) {
		if writeItem(c.Out, member, score, sample.Pairs); c.Out.Overflowed() {
			break
		}
	}
	return nil
}

func randomMember(c *engine.Call) error {
	z, err := engine.Read[*collection.SortedSet](c, c.Args[1])
	switch {
	case err != nil:
		return err
	case z == nil:
		c.Out.Null()
	default:
		for member := range z.Random(1, collection.Distinct) {
			c.Out.Bulk(member)
		}
	}
	return nil
}
