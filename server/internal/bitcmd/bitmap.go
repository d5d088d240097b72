package bitcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errOffset    = errors.New("bit offset is not an integer or out of range")
	errBit       = errors.New("bit is not an integer or out of range")
	errSoughtBit = errors.New("The bit argument must be 1 or 0.")
	errNotUnary  = errors.New("BITOP NOT must be called with a single source key.")
)

// parseOffset reads a number of units of so many bits, and returns it in bits.
func parseOffset(c *engine.Call, word []byte, unit int64) (int64, error) {
	n, ok := resp.ParseInt(word)
	if !ok || n < 0 || n > (c.MaxStringLen()*8-1)/unit {
		return 0, errOffset
	}
	return n * unit, nil
}

func getbit(c *engine.Call) error {
	offset, err := parseOffset(c, c.Args[2], 1)
	if err != nil {
		return err
	}
	data, err := c.ReadString(c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Int(int64(bitAt(data, offset)))
	return nil
}

// edit returns the command's string for changing, created or extended to at
// least length bytes if need be, and whether that was so.
func edit(c *engine.Call, length int) (data []byte, grown bool, err error) {
	entry, err := c.LookupString(c.Args[1])
	if err != nil {
		return nil, false, err
	}
	if entry == nil {
		entry = c.SetString(c.Args[1], nil, 0)
	}
	grown = len(entry.Bytes()) < length
	return c.EditString(entry, length), grown, nil
}

func setbit(c *engine.Call) error {
	offset, err := parseOffset(c, c.Args[2], 1)
	if err != nil {
		return err
	}
	bit, ok := resp.ParseInt(c.Args[3])
	if !ok || bit&^1 != 0 {
		return errBit
	}
	data, grown, err := edit(c, int(offset/8)+1)
	if err != nil {
		return err
	}
	old := int64(bitAt(data, offset))
	if grown || old != bit {
		setBitAt(data, offset, byte(bit))
		c.Changed(c.Args[1], settings.EventString, "setbit")
	}
	c.Out.Int(old)
	return nil
}

// indexes are the arguments "start end BYTE|BIT", the unit being in bits.
type indexes struct{ start, end, unit int64 }

// parseIndexes takes what is left out to mean the whole string.
func parseIndexes(words [][]byte) (x indexes, err error) {
	x = indexes{start: 0, end: -1, unit: 8}
	if len(words) > 3 {
		return x, engine.ErrSyntax
	}
	if len(words) > 0 {
		x.start, err = engine.ParseInt(words[0])
	}
	if len(words) > 1 && err == nil {
		x.end, err = engine.ParseInt(words[1])
	}
	switch {
	case err != nil || len(words) < 3 || resp.Is(words[2], "byte"):
	case resp.Is(words[2], "bit"):
		x.unit = 1
	default:
		err = engine.ErrSyntax
	}
	return x, err
}

func bitcount(c *engine.Call) error {
	entry, err := c.LookupString(c.Args[1])
	switch {
	case err != nil:
		return err
	case entry == nil:
		c.Out.Count(0)
		return nil
	case len(c.Args) == 3:
		return engine.ErrSyntax
	}
	x, err := parseIndexes(c.Args[2:])
	if err != nil {
		return err
	}
	// Both ends might lie before the string, and would then stand for its start.
	if x.start < 0 && x.start > x.end {
		c.Out.Count(0)
		return nil
	}
	data := entry.Bytes()
	c.Out.Count(countOnes(data, spanOf(data, x.start, x.end, x.unit)))
	return nil
}

func bitpos(c *engine.Call) error {
	bit, err := engine.ParseInt(c.Args[2])
	if err != nil {
		return err
	}
	if bit&^1 != 0 {
		return errSoughtBit
	}
	entry, err := c.LookupString(c.Args[1])
	if err != nil {
		return err
	}
	if entry == nil {
		c.Out.Int(-bit) // all zeros: a 0 comes first, and a 1 never
		return nil
	}
	x, err := parseIndexes(c.Args[3:])
	if err != nil {
		return err
	}
	data := entry.Bytes()
	within := spanOf(data, x.start, x.end, x.unit)
	at := findBit(data, within, byte(bit))
	if openEnded := len(c.Args) < 5; at < 0 && bit == 0 && openEnded && within.first <= within.last {
		at = within.last + 1
	}
	c.Out.Int(at)
	return nil
}

func parseOperator(word []byte) (operator, bool) {
	for op, name := range [...]string{opAnd: "and", opOr: "or", opXor: "xor", opNot: "not"} {
		if resp.Is(word, name) {
			return operator(op), true
		}
	}
	return 0, false
}

func bitop(c *engine.Call) error {
	target, keys := c.Args[2], c.Args[3:]
	op, ok := parseOperator(c.Args[1])
	switch {
	case !ok:
		return engine.ErrSyntax
	case op == opNot && len(keys) > 1:
		return errNotUnary
	}
	sources := make([][]byte, len(keys))
	for i, key := range keys {
		var err error
		if sources[i], err = c.ReadString(key); err != nil {
			return err
		}
	}
	result := op.combine(sources)
	if len(result) > 0 {
		c.SetString(target, result, 0)
		c.Changed(target, settings.EventString, "set")
	} else if c.Delete(target) {
		c.Changed(target, settings.EventGeneric, "del")
	}
	c.Out.Count(len(result))
	return nil
}
