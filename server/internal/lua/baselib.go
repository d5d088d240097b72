package lua

import (
	"runtime/metrics"
	"strconv"
	"strings"

	glua "github.com/yuin/gopher-lua"
)

func (v *vm) baseLibrary() *table {
	step, stepIndex := v.root.NewFunction(v.baseNext), v.root.NewFunction(nextIndex)
	base := v.library(functions{
		"assert":         baseAssert,
		"collectgarbage": collectGarbage,
		"error":          baseError,
		"gcinfo":         func(l *state) int { return results(l, number(heapKilobytes())) },
		"getmetatable":   getMetatable,
		"ipairs":         func(l *state) int { return results(l, stepIndex, tableArg(l, 1), number(0)) },
		"load":           v.load,
		"loadstring":     func(l *state) int { return v.loadChunk(l, stringArg(l, 1)) },
		"pairs":          func(l *state) int { return results(l, step, tableArg(l, 1), glua.LNil) },
		"pcall":          v.pcall,
		"rawequal":       func(l *state) int { return results(l, boolean(anyArg(l, 1) == anyArg(l, 2))) },
		"rawget":         func(l *state) int { return results(l, v.readable(l, 1).RawGet(anyArg(l, 2))) },
		"rawset":         v.rawSet,
		"select":         baseSelect,
		"setmetatable":   v.setMetatable,
		"tonumber":       baseToNumber,
		"tostring":       baseToString,
		"type":           func(l *state) int { return results(l, text(anyArg(l, 1).Type().String())) },
		"unpack":         unpack,
		"xpcall":         v.xpcall,
	})
	base.RawSetString("next", step)
	return base
}

func baseAssert(l *state) int {
	if glua.LVIsFalse(anyArg(l, 1)) {
		raise(l, "%s", optString(l, 2, "assertion failed!"))
	}
	return l.GetTop()
}

func baseError(l *state) int {
	thrown, level := l.Get(1), optInt(l, 2, 1)
	if message, ok := toString(thrown); ok && level > 0 {
		thrown = text(locate(l, level).prefix() + message)
	}
	l.Error(thrown, 0)
	return 0
}

// try calls argument 1 with the other arguments. It replaces them all with the
// results, or returns what was thrown.
func (v *vm) try(l *state) (thrown value) {
	v.checkNesting(l)
	thread := v.enter()
	defer v.leave()
	l.XMoveTo(thread, l.GetTop())
	thrown = v.protect(thread)
	thread.XMoveTo(l, thread.GetTop())
	return thrown
}

func succeeded(l *state) int {
	l.Insert(glua.LTrue, 1)
	return l.GetTop()
}

func (v *vm) pcall(l *state) int {
	anyArg(l, 1)
	thrown := v.try(l)
	if thrown == nil {
		return succeeded(l)
	}
	// Before Redis 7 a failed redis.call threw a string, and scripts expect one.
	if reply, ok := errorField(thrown); ok {
		thrown = reply
	}
	return results(l, glua.LFalse, thrown)
}

// xpcall runs its handler after the stack has unwound, which a script cannot
// tell without the debug library.
func (v *vm) xpcall(l *state) int {
	handler := anyArg(l, 2)
	l.SetTop(1)
	thrown := v.try(l)
	if thrown == nil {
		return succeeded(l)
	}
	results(l, handler, thrown)
	if v.try(l) != nil {
		return results(l, glua.LFalse, text("error in error handling"))
	}
	return results(l, glua.LFalse, l.Get(1))
}

// collectGarbage never collects: the heap is the whole server's, and a script
// that asked in a loop would stall it.
func collectGarbage(l *state) int {
	switch option := optString(l, 1, "collect"); option {
	case "count":
		return results(l, number(heapKilobytes()))
	case "step":
		return results(l, glua.LTrue)
	case "collect", "stop", "restart", "setpause", "setstepmul":
	default:
		badArgument(l, 1, "invalid option '"+option+"'")
	}
	return results(l, number(0))
}

func heapKilobytes() uint64 {
	sample := []metrics.Sample{{Name: liveHeapMetric}}
	metrics.Read(sample)
	return sample[0].Value.Uint64() >> 10
}

func getMetatable(l *state) int {
	switch object := anyArg(l, 1).(type) {
	case *table, text:
		return results(l, l.GetMetatable(object))
	}
	return results(l, glua.LNil)
}

func (v *vm) setMetatable(l *state) int {
	t, meta := v.writable(l), l.Get(2)
	if l.GetTop() < 2 || meta != glua.LNil && meta.Type() != glua.LTTable {
		badArgument(l, 2, "nil or table expected")
	}
	if l.GetMetaField(t, "__metatable") != glua.LNil {
		raise(l, "cannot change a protected metatable")
	}
	t.Metatable = meta
	return results(l, t)
}

func (v *vm) rawSet(l *state) int {
	t := v.writable(l)
	l.RawSet(t, anyArg(l, 2), anyArg(l, 3))
	return results(l, t)
}

func (v *vm) baseNext(l *state) int {
	key, item := next(v.readable(l, 1), l.Get(2))
	if key == glua.LNil {
		return results(l, key)
	}
	return results(l, key, item)
}

func nextIndex(l *state) int {
	i := intArg(l, 2) + 1
	found := item(tableArg(l, 1), i)
	if found == glua.LNil {
		return 0
	}
	return results(l, number(i), found)
}

func baseSelect(l *state) int {
	count := l.GetTop() - 1
	if s, ok := l.Get(1).(text); ok && strings.HasPrefix(string(s), "#") {
		return results(l, number(count))
	}
	n := intArg(l, 1)
	if n < 0 {
		n += count + 1
	}
	if n < 1 {
		badArgument(l, 1, "index out of range")
	}
	return max(count-n+1, 0)
}

func unpack(l *state) int {
	t := tableArg(l, 1)
	first, last := optInt(l, 2, 1), optInt(l, 3, length(t))
	if last-first+1 >= maxResults {
		raise(l, "too many results to unpack")
	}
	for i := first; i <= last; i++ {
		l.Push(item(t, i))
	}
	return max(last-first+1, 0)
}

func baseToNumber(l *state) int {
	base := optInt(l, 2, 10)
	if base == 10 {
		if f, ok := toNumber(anyArg(l, 1)); ok {
			return results(l, number(f))
		}
		return results(l, glua.LNil)
	}
	digits := strings.ToLower(strings.Trim(stringArg(l, 1), spaces))
	if base < 2 || base > 36 {
		badArgument(l, 2, "base out of range")
	}
	if base == 16 {
		digits = strings.TrimPrefix(digits, "0x")
	}
	if n, err := strconv.ParseUint(digits, base, 64); err == nil {
		return results(l, number(n))
	}
	return results(l, glua.LNil)
}

func baseToString(l *state) int {
	object := anyArg(l, 1)
	if handler := l.GetMetaField(object, "__tostring"); handler != glua.LNil {
		return results(l, apply(l, handler, object))
	}
	return results(l, text(describe(object)))
}

func (v *vm) load(l *state) int {
	reader := functionArg(l, 1)
	var source strings.Builder
	for source.Len() <= maxSource {
		v.charge(l, 1)
		piece := apply(l, reader)
		if piece == glua.LNil || piece == text("") {
			break
		}
		s, ok := toString(piece)
		if !ok {
			return results(l, glua.LNil, text("reader function must return a string"))
		}
		source.WriteString(s)
	}
	return v.loadChunk(l, source.String())
}

func (v *vm) loadChunk(l *state, source string) int {
	v.charge(l, len(source))
	fn, err := v.compile(source, strings.TrimLeft(optString(l, 2, "[string]"), "=@"))
	if err != nil {
		return results(l, glua.LNil, text(err.Error()))
	}
	return results(l, fn)
}
