package hllcmd

import (
	"errors"
	"slices"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/hll"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

const (
	errNotSketch = resp.Error("WRONGTYPE Key is not a valid HyperLogLog string value.")
	errDamaged   = resp.Error("INVALIDOBJ Corrupted HLL object detected")
)

// lookup returns a key's entry and its sketch for reading only, or nil for both.
func lookup(c *engine.Call, key []byte) (*keyspace.Entry, hll.Sketch, error) {
	entry, err := c.LookupString(key)
	if entry == nil {
		return nil, nil, err
	}
	sketch, err := hll.Open(entry.Bytes())
	switch {
	case err == nil:
		return entry, sketch, nil
	case !errors.Is(err, hll.ErrDamaged):
		return nil, nil, errNotSketch
	case c.Replayed():
		// Redis overlooks damage beyond the registers that it needs.
		return entry, hll.Salvage(entry.Bytes()), nil
	}
	return nil, nil, errDamaged
}

// update applies a change to what lookup returned, or to a new sketch if that
// was nothing. A dense sketch keeps its length, so it is changed in place.
func update(c *engine.Call, key []byte, entry *keyspace.Entry, sketch hll.Sketch, change func(hll.Sketch) hll.Sketch) {
	switch {
	case entry == nil:
		sketch = hll.New()
	case sketch.IsDense():
		change(c.EditString(entry, 0))
		return
	default:
		const room = 32 // for a few elements more
		sketch = append(make(hll.Sketch, 0, len(sketch)+room), sketch...)
	}
	// However short, a sketch has the encoding of an edited string.
	c.EditString(c.SetString(key, change(sketch), keyspace.KeepExpiry), 0)
}

func pfadd(c *engine.Call) error {
	key, elements := c.Args[1], c.Args[2:]
	entry, sketch, err := lookup(c, key)
	if err != nil {
		return err
	}
	changes := 0
	if entry == nil {
		changes++
	} else if first := slices.IndexFunc(elements, func(e []byte) bool { return !sketch.Holds(e) }); first >= 0 {
		elements = elements[first:]
	} else {
		c.Out.Flag(false)
		return nil
	}
	maxSparse := c.Settings().HLLSparseMaxBytes
	update(c, key, entry, sketch, func(s hll.Sketch) hll.Sketch {
		for _, element := range elements {
			var raised bool
			if s, raised = s.Add(element, maxSparse); raised {
				changes++
			}
		}
		return s
	})
	c.Changed(key, settings.EventString, "pfadd")
	c.CountChanges(changes - 1)
	c.Out.Flag(true)
	return nil
}

// unite merges the sketches of some keys, and reports whether any is dense.
func unite(c *engine.Call, keys [][]byte, union *hll.Registers) (dense bool, err error) {
	for _, key := range keys {
		entry, sketch, err := lookup(c, key)
		if err != nil {
			return false, err
		}
		if entry != nil {
			union.Merge(sketch)
			dense = dense || sketch.IsDense()
		}
	}
	return dense, nil
}

func pfcount(c *engine.Call) error {
	if len(c.Args) == 2 {
		return countOne(c, c.Args[1])
	}
	var union hll.Registers
	if _, err := unite(c, c.Args[1:], &union); err != nil {
		return err
	}
	c.Out.Int(union.Estimate())
	return nil
}

// countOne keeps its answer in the sketch. That changes the string, so it
// happens only where a write could, and replicas get the command.
func countOne(c *engine.Call, key []byte) error {
	entry, sketch, err := lookup(c, key)
	if err != nil {
		return err
	}
	if entry == nil {
		c.Out.Count(0)
		return nil
	}
	estimate, fresh := sketch.Cached()
	if e := c.Engine; !fresh {
		if estimate = sketch.Estimate(); c.Replayed() || e.Standing().Master && e.Check(command.Write) == nil {
			hll.Sketch(c.EditString(entry, 0)).SetCached(estimate)
			c.Changed(key, settings.EventString, "")
		}
	}
	c.Out.Int(estimate)
	return nil
}

func pfmerge(c *engine.Call) error {
	key := c.Args[1]
	entry, sketch, err := lookup(c, key)
	if err != nil {
		return err
	}
	var union hll.Registers
	dense, err := unite(c, c.Args[2:], &union)
	if err != nil {
		return err
	}
	update(c, key, entry, sketch, func(s hll.Sketch) hll.Sketch {
		if dense {
			s = s.Dense()
		}
		return s.Absorb(&union, c.Settings().HLLSparseMaxBytes)
	})
	c.Changed(key, settings.EventString, "pfadd")
	c.Out.OK()
	return nil
}
