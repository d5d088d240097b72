package lua

import (
	"fmt"
	"math"
	"strings"

	glua "github.com/yuin/gopher-lua"
)

// jsonEscaped lists the bytes that have a short escape, and jsonEscapes the escapes.
const (
	jsonEscaped = "\"\\/\b\f\n\r\t"
	jsonEscapes = `"\/bfnrt`
)

type jsonEncoder struct {
	*jsonCodec
	l   *state
	out []byte
}

func (c *jsonCodec) encode(l *state) int {
	e := jsonEncoder{jsonCodec: c, l: l}
	e.value(soleArg(l), 0)
	return results(l, text(e.out))
}

func (e *jsonEncoder) write(s string) {
	e.vm.reserve(e.l, len(e.out), len(s))
	e.out = append(e.out, s...)
}

func (e *jsonEncoder) fail(culprit value, reason string) {
	raise(e.l, "Cannot serialise %s: %s", culprit.Type(), reason)
}

func (e *jsonEncoder) value(v value, depth int) {
	switch v := v.(type) {
	case text:
		e.string(string(v))
	case number:
		e.number(v)
	case boolean:
		e.write(v.String())
	case *table:
		e.table(e.vm.content(v), depth+1)
	case *glua.LNilType, *glua.LUserData:
		e.write("null")
	default:
		e.fail(v, "type not supported")
	}
}

func (e *jsonEncoder) string(s string) {
	e.write(`"`)
	written := 0
	for i := range len(s) {
		c := s[i]
		if c >= ' ' && c != '"' && c != '\\' && c != '/' && c != 0x7f {
			continue
		}
		e.write(s[written:i])
		if short := strings.IndexByte(jsonEscaped, c); short >= 0 {
			e.out = append(e.out, '\\', jsonEscapes[short])
		} else {
			e.out = fmt.Appendf(e.out, `\u%04x`, c)
		}
		written = i + 1
	}
	e.write(s[written:])
	e.write(`"`)
}

func (e *jsonEncoder) number(n number) {
	f := float64(n)
	invalid := math.IsNaN(f) || math.IsInf(f, 0)
	switch {
	case invalid && e.encodeInvalid == off:
		e.fail(n, "must not be NaN or Inf")
	case invalid && e.encodeInvalid == asNull:
		e.write("null")
	case math.IsNaN(f):
		e.write("nan")
	default:
		e.write(formatNumber(f, e.precision))
	}
}

func (e *jsonEncoder) table(t *table, depth int) {
	if depth > min(e.encodeDepth, jsonDepthCap) {
		raise(e.l, "Cannot serialise, excessive nesting (%d)", depth)
	}
	count, largest, indexed := shape(t)
	sparse := indexed && e.sparseRatio > 0 && largest > count*e.sparseRatio && largest > e.sparseSafe
	switch {
	case sparse && e.sparseConvert == off:
		e.fail(t, "excessively sparse array")
	case indexed && !sparse && count > 0:
		e.array(t, largest, depth)
	default:
		e.object(t, depth)
	}
}

func (e *jsonEncoder) array(t *table, n, depth int) {
	e.write("[")
	for i := range n {
		if i > 0 {
			e.write(",")
		}
		e.value(item(t, i+1), depth)
	}
	e.write("]")
}

func (e *jsonEncoder) object(t *table, depth int) {
	e.write("{")
	separator := ""
	for key, found := range entries(t) {
		e.write(separator)
		switch key := key.(type) {
		case text:
			e.string(string(key))
		case number:
			e.write(`"`)
			e.number(key)
			e.write(`"`)
		default:
			e.fail(key, "table key must be a number or string")
		}
		e.write(":")
		e.value(found, depth)
		separator = ","
	}
	e.write("}")
}
