package stringcmd

import (
	"errors"
	"math"
	"strconv"

	"github.com/picket-ha/picket/internal/decimal"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errOverflow = errors.New("increment or decrement would overflow")
	errNegation = errors.New("decrement would overflow")
)

func incr(c *engine.Call) error { return add(c, 1) }
func decr(c *engine.Call) error { return add(c, -1) }

func incrby(c *engine.Call) error {
	delta, err := engine.ParseInt(c.Args[2])
	if err != nil {
		return err
	}
	return add(c, delta)
}

func decrby(c *engine.Call) error {
	delta, err := engine.ParseInt(c.Args[2])
	if err != nil {
		return err
	}
	if delta == math.MinInt64 {
		return errNegation
	}
	return add(c, -delta)
}

func add(c *engine.Call, delta int64) error {
	key := c.Args[1]
	var old int64
	entry, err := c.LookupString(key)
	if entry != nil {
		old, err = engine.ParseInt(entry.Bytes())
	}
	if err != nil {
		return err
	}
	sum := old + delta
	if (sum < old) != (delta < 0) {
		return errOverflow
	}
	var digits [20]byte
	c.SetString(key, strconv.AppendInt(digits[:0], sum, 10), keyspace.KeepExpiry)
	c.Changed(key, settings.EventString, "incrby")
	c.Out.Int(sum)
	return nil
}

func incrbyfloat(c *engine.Call) error {
	key := c.Args[1]
	var old decimal.Number
	entry, err := c.LookupString(key)
	if entry != nil {
		old, err = decimal.Parse(entry.Bytes())
	}
	if err != nil {
		return err
	}
	delta, err := decimal.Parse(c.Args[2])
	if err != nil {
		return err
	}
	sum, err := decimal.AppendSum(nil, old, delta)
	if err != nil {
		return err
	}
	c.SetString(key, sum, keyspace.KeepExpiry)
	c.Changed(key, settings.EventString, "incrbyfloat")
	// A Redis replica on another processor might round differently.
	propagateSet(c, sum, keyspace.KeepExpiry)
	c.Out.Bulk(sum)
	return nil
}
