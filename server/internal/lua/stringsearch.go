package lua

import (
	"strings"

	glua "github.com/yuin/gopher-lua"
)

// search finds the first match at or after an offset; end is noMatch if there is none.
func (m *matcher) search(from int, pattern string, anchored bool) (start, end int) {
	for start = from; start <= len(m.subject); start++ {
		if end = m.matchAt(start, pattern); end != noMatch || anchored {
			return start, end
		}
	}
	return start, noMatch
}

// captured returns a capture of the last match. A pattern that has none
// captures the whole of it.
func (m *matcher) captured(i, start, end int) value {
	if i == 0 && len(m.captures) == 0 {
		return text(m.subject[start:end])
	}
	if i >= len(m.captures) {
		raise(m.l, "invalid capture index")
	}
	c := m.captures[i]
	switch c.end {
	case stillOpen:
		raise(m.l, "unfinished capture")
	case positionOnly:
		return number(c.start + 1)
	}
	return text(m.subject[c.start:c.end])
}

func (m *matcher) pushCaptures(start, end int) int {
	count := max(len(m.captures), 1)
	for i := range count {
		m.l.Push(m.captured(i, start, end))
	}
	return count
}

// searchArgs reads the subject, the pattern and the place to start from.
func (v *vm) searchArgs(l *state) (m matcher, pattern string, from int) {
	subject, pattern := stringArg(l, 1), stringArg(l, 2)
	from = min(max(position(subject, optInt(l, 3, 1))-1, 0), len(subject))
	return matcher{vm: v, l: l, subject: subject}, pattern, from
}

func (v *vm) stringFind(l *state) int {
	m, pattern, from := v.searchArgs(l)
	if l.ToBool(4) || !strings.ContainsAny(pattern, "^$*+?.([%-") {
		v.charge(l, (len(m.subject)-from)/bytesPerStep)
		i := strings.Index(m.subject[from:], pattern)
		if i < 0 {
			return results(l, glua.LNil)
		}
		return results(l, number(from+i+1), number(from+i+len(pattern)))
	}
	pattern, anchored := strings.CutPrefix(pattern, "^")
	start, end := m.search(from, pattern, anchored)
	if end == noMatch {
		return results(l, glua.LNil)
	}
	count := results(l, number(start+1), number(end))
	if len(m.captures) > 0 {
		count += m.pushCaptures(start, end)
	}
	return count
}

func (v *vm) stringMatch(l *state) int {
	m, pattern, from := v.searchArgs(l)
	pattern, anchored := strings.CutPrefix(pattern, "^")
	start, end := m.search(from, pattern, anchored)
	if end == noMatch {
		return results(l, glua.LNil)
	}
	return m.pushCaptures(start, end)
}

func (v *vm) stringGmatch(l *state) int {
	m, pattern, from := matcher{vm: v, subject: stringArg(l, 1)}, stringArg(l, 2), 0
	return results(l, l.NewFunction(func(l *state) int {
		m.l = l
		start, end := m.search(from, pattern, false)
		if end == noMatch {
			return 0
		}
		from = max(end, start+1)
		return m.pushCaptures(start, end)
	}))
}

func (v *vm) stringGsub(l *state) int {
	m := matcher{vm: v, l: l, subject: stringArg(l, 1)}
	pattern, anchored := strings.CutPrefix(stringArg(l, 2), "^")
	limit := optInt(l, 4, len(m.subject)+1)
	if anchored {
		limit = min(limit, 1)
	}
	replacement := l.Get(3)
	if s, ok := toString(replacement); ok {
		replacement = text(s)
	} else if kind := replacement.Type(); kind != glua.LTTable && kind != glua.LTFunction {
		badArgument(l, 3, "string/function/table expected")
	}

	var out strings.Builder
	write := func(s string) {
		v.reserve(l, out.Len(), len(s))
		out.WriteString(s)
	}
	copied, count := 0, 0
	for from := 0; count < limit; count++ {
		start, end := m.search(from, pattern, anchored)
		if end == noMatch {
			break
		}
		write(m.subject[copied:start])
		m.replace(replacement, start, end, write)
		copied, from = end, max(end, start+1)
	}
	write(m.subject[copied:])
	return results(l, text(out.String()), number(count))
}

// replace writes what takes the place of the last match.
func (m *matcher) replace(replacement value, start, end int, write func(string)) {
	var result value
	switch replacement := replacement.(type) {
	case text:
		m.expand(string(replacement), start, end, write)
		return
	case *table:
		result = m.l.GetTable(replacement, m.captured(0, start, end))
	default:
		m.l.Push(replacement)
		m.l.Call(m.pushCaptures(start, end), 1)
		result = m.l.Get(-1)
		m.l.Pop(1)
	}
	s, ok := toString(result)
	switch {
	case ok:
		write(s)
	case glua.LVIsFalse(result):
		write(m.subject[start:end])
	default:
		raise(m.l, "invalid replacement value (a %s)", result.Type())
	}
}

// expand writes a template, in which "%0" is the match and "%1" a capture.
func (m *matcher) expand(template string, start, end int, write func(string)) {
	for {
		literal, rest, _ := strings.Cut(template, "%")
		write(literal)
		switch {
		case rest == "":
			return
		case rest[0] == '0':
			write(m.subject[start:end])
		case isDigit(rest[0]):
			write(describe(m.captured(int(rest[0]-'1'), start, end)))
		default:
			write(rest[:1])
		}
		template = rest[1:]
	}
}
