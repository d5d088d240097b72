package lua

import glua "github.com/yuin/gopher-lua"

// The functions here read a builtin's arguments with Lua 5.1's coercions and
// error messages.

func anyArg(l *state, n int) value {
	if n > l.GetTop() {
		badArgument(l, n, "value expected")
	}
	return l.Get(n)
}

func tableArg(l *state, n int) *table {
	t, ok := l.Get(n).(*table)
	if !ok {
		badType(l, n, "table")
	}
	return t
}

func functionArg(l *state, n int) *function {
	fn, ok := l.Get(n).(*function)
	if !ok {
		badType(l, n, "function")
	}
	return fn
}

func stringArg(l *state, n int) string {
	s, ok := toString(l.Get(n))
	if !ok {
		badType(l, n, "string")
	}
	return s
}

func optString(l *state, n int, fallback string) string {
	if l.Get(n) == glua.LNil {
		return fallback
	}
	return stringArg(l, n)
}

func numberArg(l *state, n int) float64 {
	f, ok := toNumber(l.Get(n))
	if !ok {
		badType(l, n, "number")
	}
	return f
}

// intArg clamps its result, so that the sum of two cannot overflow.
func intArg(l *state, n int) int {
	const bound = 1 << 60
	return int(min(max(truncate(numberArg(l, n)), -bound), bound))
}

func optInt(l *state, n, fallback int) int {
	if l.Get(n) == glua.LNil {
		return fallback
	}
	return intArg(l, n)
}

// results pushes what a builtin returns, and counts it.
func results(l *state, values ...value) int {
	for _, v := range values {
		l.Push(v)
	}
	return len(values)
}

// apply calls a function for one result.
func apply(l *state, fn value, args ...value) value {
	l.Push(fn)
	l.Call(results(l, args...), 1)
	result := l.Get(-1)
	l.Pop(1)
	return result
}
