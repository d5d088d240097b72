package bitcmd

import (
	"bytes"
	"errors"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errFieldType = errors.New("Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.")
	errOverflow  = errors.New("Invalid OVERFLOW type specified")
	errOnlyGet   = errors.New("BITFIELD_RO only supports the GET subcommand")
)

type verb uint8

const (
	verbInvalid verb = iota
	verbGet
	verbSet
	verbIncrby
	verbOverflow
)

// cutClause splits off the subcommand of BITFIELD that words start with.
func cutClause(words [][]byte) (v verb, operands, rest [][]byte) {
	var count int
	switch word := words[0]; {
	case resp.Is(word, "get"):
		v, count = verbGet, 2
	case resp.Is(word, "set"):
		v, count = verbSet, 3
	case resp.Is(word, "incrby"):
		v, count = verbIncrby, 3
	case resp.Is(word, "overflow"):
		v, count = verbOverflow, 1
	}
	if count >= len(words) {
		return verbInvalid, nil, nil
	}
	return v, words[1 : 1+count], words[1+count:]
}

// bitfieldAccess lets a user who may only read a key GET its fields.
func bitfieldAccess(args [][]byte) command.Access {
	for words := args[2:]; len(words) > 0; {
		var v verb
		if v, _, words = cutClause(words); v != verbGet && v != verbOverflow {
			return command.Updates
		}
	}
	return command.Reads
}

// step is one GET, SET or INCRBY.
type step struct {
	field
	verb    verb
	policy  overflow
	operand int64
}

// appendSteps parses the whole command, so that a mistake in it changes nothing.
func appendSteps(c *engine.Call, steps []step) ([]step, error) {
	var s step
	for words := c.Args[2:]; len(words) > 0; {
		var operands [][]byte
		var err error
		switch s.verb, operands, words = cutClause(words); s.verb {
		case verbInvalid:
			err = engine.ErrSyntax
		case verbOverflow:
			s.policy, err = parseOverflow(operands[0])
		default:
			if s.field, err = parseField(c, operands[0], operands[1]); err == nil && s.verb != verbGet {
				s.operand, err = engine.ParseInt(operands[2])
			}
			steps = append(steps, s)
		}
		if err != nil {
			return nil, err
		}
	}
	return steps, nil
}

func parseOverflow(word []byte) (overflow, error) {
	switch {
	case resp.Is(word, "wrap"):
		return overflowWrap, nil
	case resp.Is(word, "sat"):
		return overflowSaturate, nil
	case resp.Is(word, "fail"):
		return overflowFail, nil
	}
	return 0, errOverflow
}

// parseField reads a type such as "i16", and an offset in bits or, after "#", in fields.
func parseField(c *engine.Call, kind, offset []byte) (f field, err error) {
	if len(kind) == 0 || kind[0] != 'i' && kind[0] != 'u' {
		return f, errFieldType
	}
	width, ok := resp.ParseInt(kind[1:])
	if f.width, f.signed = width, kind[0] == 'i'; !ok || width < 1 || width > 64 || width == 64 && !f.signed {
		return f, errFieldType
	}
	if index, scaled := bytes.CutPrefix(offset, []byte("#")); scaled {
		f.offset, err = parseOffset(c, index, width)
	} else {
		f.offset, err = parseOffset(c, offset, 1)
	}
	return f, err
}

func bitfield(c *engine.Call) error {
	steps, err := appendSteps(c, make([]step, 0, 8))
	if err != nil {
		return err
	}
	length := 0
	for _, s := range steps {
		if s.verb != verbGet {
			length = max(length, s.bytesNeeded())
		}
	}
	var data []byte
	var grown bool
	switch {
	case length == 0:
		data, err = c.ReadString(c.Args[1])
	case c.Spec.Is(command.ReadOnly):
		err = errOnlyGet
	default:
		data, grown, err = edit(c, length)
	}
	if err != nil {
		return err
	}
	c.Out.Array(len(steps))
	changes := 0
	for _, s := range steps {
		if stored, differs := s.run(c.Out, data); differs || stored && grown {
			changes++
		}
	}
	if changes > 0 {
		c.Changed(c.Args[1], settings.EventString, "setbit")
		c.CountChanges(changes - 1)
	} else if grown { // every write failed, but replicas must grow the string too
		c.Changed(c.Args[1], settings.EventString, "")
	}
	return nil
}

// run writes the step's reply, and reports whether it stored a value and
// whether that differs from the old one.
func (s step) run(out *resp.Writer, data []byte) (stored, differs bool) {
	old := s.get(data)
	var value, reply int64
	switch s.verb {
	case verbSet:
		value, stored = s.fit(s.operand, s.policy)
		reply = old
	case verbIncrby:
		value, stored = s.add(old, s.operand, s.policy)
		reply = value
	default:
		out.Int(old)
		return false, false
	}
	if !stored {
		out.Null()
		return false, false
	}
	s.put(data, value)
	out.Int(reply)
	return true, value != old
}
