package hashcmd

import (
	"errors"
	"strconv"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/decimal"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errNotInteger    = errors.New("hash value is not an integer")
	errNotFloat      = errors.New("hash value is not a float")
	errOverflow      = errors.New("increment or decrement would overflow")
	errInfiniteDelta = errors.New("value is NaN or Infinity")

	wordHset = []byte("HSET")
)

func hset(c *engine.Call) error {
	added, err := setFields(c)
	if err == nil {
		c.Out.Count(added)
	}
	return err
}

func hmset(c *engine.Call) error {
	_, err := setFields(c)
	if err == nil {
		c.Out.OK()
	}
	return err
}

func setFields(c *engine.Call) (added int, err error) {
	key, pairs := c.Args[1], c.Args[2:]
	if len(pairs)%2 != 0 {
		return 0, c.Spec.ArityError()
	}
	hash, err := engine.Create[collection.Hash](c, key)
	if err != nil {
		return 0, err
	}
	added = hash.SetAll(pairs, c.Engine.Limits())
	collcmd.Changed(c, key, hash, len(pairs)/2, "hset")
	return added, nil
}

func hsetnx(c *engine.Call) error {
	hash, err := engine.Create[collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	_, found := hash.Get(c.Args[2])
	if !found {
		setField(c, hash, c.Args[3], "hset")
	}
	c.Out.Flag(!found)
	return nil
}

// setField gives a value to the one field that the command names.
func setField(c *engine.Call, hash *collection.Hash, value []byte, event string) {
	hash.Set(c.Args[2], value, c.Engine.Limits())
	collcmd.Changed(c, c.Args[1], hash, 1, event)
}

// Once hincrby and hincrbyfloat have their hash, only an old value can make them
// fail, so they leave no new hash empty.
func hincrby(c *engine.Call) error {
	delta, err := engine.ParseInt(c.Args[3])
	if err != nil {
		return err
	}
	hash, err := engine.Create[collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	var old int64
	if text, found := hash.Get(c.Args[2]); found {
		if old, err = engine.ParseInt(text); err != nil {
			return errNotInteger
		}
	}
	sum := old + delta
	if (sum < old) != (delta < 0) {
		return errOverflow
	}
	var digits [20]byte
	setField(c, hash, strconv.AppendInt(digits[:0], sum, 10), "hincrby")
	c.Out.Int(sum)
	return nil
}

func hincrbyfloat(c *engine.Call) error {
	delta, err := decimal.Parse(c.Args[3])
	if err != nil {
		return err
	}
	if delta.IsInf() {
		return errInfiniteDelta
	}
	hash, err := engine.Create[collection.Hash](c, c.Args[1])
	if err != nil {
		return err
	}
	var old decimal.Number
	if text, found := hash.Get(c.Args[2]); found {
		if old, err = decimal.Parse(text); err != nil {
			return errNotFloat
		}
	}
	sum, err := decimal.AppendSum(nil, old, delta)
	if err != nil {
		return err
	}
	setField(c, hash, sum, "hincrbyfloat")
	// A Redis replica on another processor might round differently.
	c.Propagate(wordHset, c.Args[1], c.Args[2], sum)
	c.Out.Bulk(sum)
	return nil
}
