package lua

import (
	"math"
	"strings"

	glua "github.com/yuin/gopher-lua"
)

// concat is the operator "..", with Lua's number format and a bound on size.
func (v *vm) concat(l *state) int {
	var scratch [maxOperands + 1]string
	for top := l.GetTop(); top > 1; top = l.GetTop() {
		// Join the strings at the end, or leave the last pair to a metamethod.
		first, size := top+1, 0
		for ; first > 1; first-- {
			part, ok := toString(l.Get(first - 1))
			if !ok {
				break
			}
			scratch[first-2], size = part, size+len(part)
		}
		if first < top {
			v.reserve(l, 0, size)
			l.SetTop(first)
			l.Replace(first, text(strings.Join(scratch[first-1:top], "")))
			continue
		}
		l.Replace(top-1, concatObjects(l, l.Get(top-1), l.Get(top)))
		l.Pop(1)
	}
	return 1
}

func concatObjects(l *state, a, b value) value {
	handler := l.GetMetaField(a, "__concat")
	if handler == glua.LNil {
		handler = l.GetMetaField(b, "__concat")
	}
	if handler == glua.LNil {
		if glua.LVCanConvToString(a) {
			a = b
		}
		raise(l, "attempt to concatenate a %s value", a.Type())
	}
	return apply(l, handler, a, b)
}

// lengthOperator is "#".
func lengthOperator(l *state) int {
	switch operand := l.Get(1).(type) {
	case text:
		return results(l, number(len(operand)))
	case *table:
		return results(l, number(length(operand)))
	}
	raise(l, "attempt to get length of a %s value", l.Get(1).Type())
	return 0
}

// loopBound converts a bound of a numeric for.
func loopBound(l *state) int {
	f, ok := toNumber(l.Get(1))
	if !ok {
		raise(l, "'for' %s must be a number", l.Get(2))
	}
	return results(l, number(f))
}

// spread ends a table constructor. It takes the table, an index, and the values
// that go there and after.
func spread(l *state) int {
	t, first := tableArg(l, 1), intArg(l, 2)
	for i := range l.GetTop() - 2 {
		t.RawSetInt(first+i, l.Get(3+i))
	}
	return results(l, t)
}

// scalarMetatable gives nil, booleans and strings Lua's errors, and strings its
// conversion to numbers: gopher-lua would take "010" for eight.
func (v *vm) scalarMetatable() *table {
	return v.library(functions{
		"__call": notCallable,
		"__add":  arithmetic("__add", func(a, b float64) float64 { return a + b }),
		"__sub":  arithmetic("__sub", func(a, b float64) float64 { return a - b }),
		"__mul":  arithmetic("__mul", func(a, b float64) float64 { return a * b }),
		"__div":  arithmetic("__div", func(a, b float64) float64 { return a / b }),
		"__mod":  arithmetic("__mod", func(a, b float64) float64 { return a - math.Floor(a/b)*b }),
		"__pow":  arithmetic("__pow", math.Pow),
		"__unm":  func(l *state) int { return results(l, number(-operand(l, 1))) },
	})
}

func arithmetic(event string, op func(a, b float64) float64) builtin {
	return func(l *state) int {
		if t, ok := l.Get(2).(*table); ok {
			if handler := l.GetMetaField(t, event); handler != glua.LNil {
				return results(l, apply(l, handler, l.Get(1), t))
			}
		}
		return results(l, number(op(operand(l, 1), operand(l, 2))))
	}
}

func operand(l *state, n int) float64 {
	f, ok := toNumber(l.Get(n))
	if !ok {
		raise(l, "attempt to perform arithmetic on a %s value", l.Get(n).Type())
	}
	return f
}

func notCallable(l *state) int {
	if kind, name := callee(l); kind != "" {
		raise(l, "attempt to call %s '%s' (a %s value)", kind, name, l.Get(1).Type())
	}
	raise(l, "attempt to call a %s value", l.Get(1).Type())
	return 0
}
