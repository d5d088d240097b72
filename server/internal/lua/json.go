package lua

import (
	"fmt"
	"math"
	"slices"

	glua "github.com/yuin/gopher-lua"
)

// jsonDepthCap bounds the depth that a script may configure.
const jsonDepthCap = 10 * maxDepth

// Values of a switch in jsonCodec. Only encodeInvalid can be asNull.
const (
	off = iota
	on
	asNull
)

// jsonCodec is one instance of cjson. As in Redis, its settings outlast the
// script that made them.
type jsonCodec struct {
	vm *vm

	sparseConvert, sparseRatio, sparseSafe int
	encodeDepth, decodeDepth               int
	encodeInvalid, decodeInvalid           int // whether NaN, infinity and hexadecimal pass
	precision                              int
	keepBuffer                             int // changes nothing here
}

func (v *vm) jsonLibrary() *table {
	c := &jsonCodec{
		vm: v, sparseRatio: 2, sparseSafe: 10, encodeDepth: maxDepth, decodeDepth: maxDepth,
		decodeInvalid: on, precision: numberDigits, keepBuffer: on,
	}
	library := v.library(functions{
		"encode": c.encode,
		"decode": c.decode,
		"new":    func(l *state) int { return results(l, v.jsonLibrary()) },

		"decode_invalid_numbers":  configure(switchSetting(&c.decodeInvalid, "off", "on")),
		"decode_max_depth":        configure(intSetting(&c.decodeDepth, 1, math.MaxInt32)),
		"encode_invalid_numbers":  configure(switchSetting(&c.encodeInvalid, "off", "on", "null")),
		"encode_keep_buffer":      configure(switchSetting(&c.keepBuffer, "off", "on")),
		"encode_max_depth":        configure(intSetting(&c.encodeDepth, 1, math.MaxInt32)),
		"encode_number_precision": configure(intSetting(&c.precision, 1, numberDigits)),
		"encode_sparse_array": configure(switchSetting(&c.sparseConvert, "off", "on"),
			intSetting(&c.sparseRatio, 0, math.MaxInt32), intSetting(&c.sparseSafe, 0, math.MaxInt32)),
	})
	library.RawSetString("null", v.null)
	library.RawSetString("_NAME", text("cjson"))
	library.RawSetString("_VERSION", text("2.1.0"))
	return library
}

// setting takes a new value from argument n, unless that is nil, and returns
// the value in force.
type setting func(l *state, n int) value

func configure(settings ...setting) builtin {
	return func(l *state) int {
		if l.GetTop() > len(settings) {
			badArgument(l, len(settings)+1, "found too many arguments")
		}
		l.SetTop(len(settings))
		for i, update := range settings {
			l.Push(update(l, i+1))
		}
		return len(settings)
	}
}

func intSetting(current *int, low, high int) setting {
	return func(l *state, n int) value {
		chosen := optInt(l, n, *current)
		if chosen < low || chosen > high {
			badArgument(l, n, fmt.Sprintf("expected integer between %d and %d", low, high))
		}
		*current = chosen
		return number(chosen)
	}
}

func switchSetting(current *int, names ...string) setting {
	return func(l *state, n int) value {
		switch l.Get(n) {
		case glua.LNil:
		case glua.LFalse:
			*current = off
		case glua.LTrue:
			*current = on
		default:
			name := stringArg(l, n)
			if !slices.Contains(names, name) {
				badArgument(l, n, "invalid option '"+name+"'")
			}
			*current = slices.Index(names, name)
		}
		if *current == asNull {
			return text(names[asNull])
		}
		return boolean(*current == on)
	}
}

func soleArg(l *state) value {
	if l.GetTop() != 1 {
		badArgument(l, 1, "expected 1 argument")
	}
	return l.Get(1)
}
