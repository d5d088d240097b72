package listcmd

import (
	"bytes"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	wordLmove     = []byte("LMOVE")
	wordRpoplpush = []byte("RPOPLPUSH")
)

// route says where an element leaves the first key and enters the second.
type route struct{ from, to *end }

func parseRoute(args [][]byte) (r route, err error) {
	if r.from, err = parseEnd(args[3]); err == nil {
		r.to, err = parseEnd(args[4])
	}
	return r, err
}

func rpoplpush(c *engine.Call) error { return route{right, left}.moveNow(c) }

func brpoplpush(c *engine.Call) error {
	return route{right, left}.moveOrBlock(c, wordRpoplpush, c.Args[1], c.Args[2])
}

func lmove(c *engine.Call) error {
	r, err := parseRoute(c.Args)
	if err != nil {
		return err
	}
	return r.moveNow(c)
}

func blmove(c *engine.Call) error {
	r, err := parseRoute(c.Args)
	if err != nil {
		return err
	}
	return r.moveOrBlock(c, wordLmove, c.Args[1], c.Args[2], c.Args[3], c.Args[4])
}

func (r route) moveNow(c *engine.Call) error {
	moved, err := r.move(c)
	if err == nil && !moved {
		c.Out.Null()
	}
	return err
}

// moveOrBlock propagates a move as the given command.
func (r route) moveOrBlock(c *engine.Call, effect ...[]byte) error {
	timeout, err := engine.ParseSeconds(c.Args[len(c.Args)-1])
	if err != nil {
		return err
	}
	switch moved, err := r.move(c); {
	case err != nil:
		return err
	case moved:
		c.Propagate(effect...)
	case c.CanBlock():
		return c.Block(engine.Wait{Keys: c.Args[1:2], Kind: collection.KindList, Timeout: timeout})
	default:
		c.Out.Null() // though a timeout is a null array
	}
	return nil
}

// move replies with the element, if there is one.
func (r route) move(c *engine.Call) (moved bool, err error) {
	from, to := c.Args[1], c.Args[2]
	source, err := engine.Edit[*collection.List](c, from)
	if source == nil {
		return false, err
	}
	target, err := engine.Create[collection.List](c, to)
	if err != nil {
		return false, err
	}
	element := source.Pop(r.from.at)
	if source == target {
		element = bytes.Clone(element)
	}
	target.Push(r.to.at, element)
	c.Out.Bulk(element)
	collcmd.Changed(c, to, target, 1, r.to.pushEvent)
	collcmd.Changed(c, from, source, 1, r.from.popEvent)
	c.CountChanges(-1) // one element has changed, though two keys have
	return true, nil
}
