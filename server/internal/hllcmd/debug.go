package hllcmd

import (
	"errors"
	"fmt"

	"github.com/picket-ha/picket/internal/hll"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errNoSketch  = errors.New("The specified key does not exist")
	errNotSparse = errors.New("HLL encoding is not sparse")
)

func pfdebug(c *engine.Call) error {
	entry, sketch, err := lookup(c, c.Args[2])
	if err != nil {
		return err
	}
	if entry == nil {
		return errNoSketch
	}
	switch action := c.Args[1]; {
	case resp.Is(action, "getreg"):
		var registers hll.Registers
		registers.Merge(sketch)
		makeDense(c, entry, sketch)
		c.Out.Array(len(registers))
		for _, rank := range &registers {
			c.Out.Int(int64(rank))
		}
	case resp.Is(action, "todense"):
		c.Out.Flag(makeDense(c, entry, sketch))
	case resp.Is(action, "encoding") && sketch.IsDense():
		c.Out.Status("dense")
	case resp.Is(action, "encoding"):
		c.Out.Status("sparse")
	case resp.Is(action, "decode") && sketch.IsDense():
		return errNotSparse
	case resp.Is(action, "decode"):
		c.Out.BulkString(sketch.Describe())
	default:
		return fmt.Errorf("Unknown PFDEBUG subcommand '%.128s'", action)
	}
	return nil
}

// makeDense reports whether the sketch was sparse.
func makeDense(c *engine.Call, entry *keyspace.Entry, sketch hll.Sketch) bool {
	if sketch.IsDense() {
		return false
	}
	update(c, c.Args[2], entry, sketch, hll.Sketch.Dense)
	c.Changed(c.Args[2], settings.EventString, "")
	return true
}

func pfselftest(c *engine.Call) error {
	if err := hll.SelfTest(); err != nil {
		return resp.Error("TESTFAILED " + err.Error())
	}
	c.Out.OK()
	return nil
}
