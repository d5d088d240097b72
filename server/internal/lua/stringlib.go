package lua

import (
	"slices"
	"strings"
)

func (v *vm) stringLibrary() *table {
	return v.library(functions{
		"byte": stringByte,
		"char": stringChar,
		// Nothing can load a binary chunk, so dump gives only the signature of one.
		"dump":    func(l *state) int { functionArg(l, 1); return results(l, text("\x1bLuaQ")) },
		"find":    v.stringFind,
		"format":  v.stringFormat,
		"gfind":   v.stringGmatch,
		"gmatch":  v.stringGmatch,
		"gsub":    v.stringGsub,
		"len":     func(l *state) int { return results(l, number(len(stringArg(l, 1)))) },
		"lower":   v.transform(func(b []byte) { flipCase(b, 'A', 'Z') }),
		"match":   v.stringMatch,
		"rep":     v.stringRep,
		"reverse": v.transform(slices.Reverse[[]byte]),
		"sub": func(l *state) int {
			return results(l, text(substring(stringArg(l, 1), intArg(l, 2), optInt(l, 3, -1))))
		},
		"upper": v.transform(func(b []byte) { flipCase(b, 'a', 'z') }),
	})
}

// position resolves a place in a string: 1 is the first byte, -1 the last.
func position(s string, i int) int {
	if i < 0 {
		return max(len(s)+i+1, 0)
	}
	return i
}

func substring(s string, first, last int) string {
	first, last = max(position(s, first), 1), min(position(s, last), len(s))
	if first > last {
		return ""
	}
	return s[first-1 : last]
}

func stringByte(l *state) int {
	s, first := stringArg(l, 1), optInt(l, 2, 1)
	s = substring(s, first, optInt(l, 3, first))
	if len(s) >= maxResults {
		raise(l, "string slice too long")
	}
	for i := range len(s) {
		l.Push(number(s[i]))
	}
	return len(s)
}

func stringChar(l *state) int {
	b := make([]byte, l.GetTop())
	for i := range b {
		c := intArg(l, i+1)
		if c < 0 || c > 255 {
			badArgument(l, i+1, "invalid value")
		}
		b[i] = byte(c)
	}
	return results(l, text(b))
}

func (v *vm) transform(change func([]byte)) builtin {
	return func(l *state) int {
		b := []byte(stringArg(l, 1))
		v.reserve(l, 0, len(b))
		change(b)
		return results(l, text(b))
	}
}

// flipCase leaves alone the bytes that are not ASCII, unlike package strings.
func flipCase(b []byte, from, to byte) {
	for i, c := range b {
		if from <= c && c <= to {
			b[i] ^= 'a' - 'A'
		}
	}
}

func (v *vm) stringRep(l *state) int {
	s, count := stringArg(l, 1), min(max(intArg(l, 2), 0), maxString+1)
	v.reserve(l, 0, len(s)*count)
	return results(l, text(strings.Repeat(s, count)))
}
