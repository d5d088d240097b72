package lua

import "strings"

const (
	maxCaptures = 32
	noMatch     = -1

	// Values of capture.end for a capture that has no text, or none yet.
	stillOpen    = -1
	positionOnly = -2
)

type capture struct{ start, end int }

// matcher matches one Lua pattern against one subject by backtracking, which
// can take exponential time: so every step is charged to the watchdog.
type matcher struct {
	vm       *vm
	l        *state
	subject  string
	captures []capture
	depth    int
}

// matchAt returns the end of a match that starts at an offset, or noMatch.
func (m *matcher) matchAt(at int, pattern string) int {
	m.captures, m.depth = m.captures[:0], 0
	return m.match(at, pattern)
}

func (m *matcher) match(at int, pattern string) int {
	if m.depth++; m.depth > maxDepth {
		raise(m.l, "pattern too complex")
	}
	end := m.sequence(at, pattern)
	m.depth--
	return end
}

func (m *matcher) sequence(at int, pattern string) int {
	for at != noMatch && pattern != "" {
		m.vm.charge(m.l, 1)
		switch {
		case pattern[0] == '(':
			return m.openCapture(at, pattern[1:])
		case pattern[0] == ')':
			return m.closeCapture(at, pattern[1:])
		case pattern == "$":
			if at < len(m.subject) {
				return noMatch
			}
			return at
		case strings.HasPrefix(pattern, "%b"):
			at, pattern = m.balanced(at, pattern[2:])
		case strings.HasPrefix(pattern, "%f"):
			at, pattern = m.frontier(at, pattern[2:])
		case len(pattern) > 1 && pattern[0] == '%' && isDigit(pattern[1]):
			at, pattern = m.repeatCapture(at, pattern[1]), pattern[2:]
		default:
			class, rest := m.cutClass(pattern)
			if rest != "" && strings.IndexByte("?*+-", rest[0]) >= 0 {
				return m.repetition(at, class, rest[0], rest[1:])
			}
			if !m.accepts(at, class) {
				return noMatch
			}
			at, pattern = at+1, rest
		}
	}
	return at
}

func (m *matcher) repetition(at int, class string, quantifier byte, rest string) int {
	if quantifier == '-' {
		for ; ; at++ {
			if end := m.match(at, rest); end != noMatch || !m.accepts(at, class) {
				return end
			}
		}
	}
	shortest, longest := at, at
	if quantifier == '+' {
		shortest++
	}
	for m.accepts(longest, class) && (quantifier != '?' || longest == at) {
		longest++
	}
	for ; longest >= shortest; longest-- {
		if end := m.match(longest, rest); end != noMatch {
			return end
		}
	}
	return noMatch
}

func (m *matcher) openCapture(at int, pattern string) int {
	if len(m.captures) == maxCaptures {
		raise(m.l, "too many captures")
	}
	opened := capture{at, stillOpen}
	if strings.HasPrefix(pattern, ")") {
		opened.end, pattern = positionOnly, pattern[1:]
	}
	m.captures = append(m.captures, opened)
	end := m.match(at, pattern)
	if end == noMatch {
		m.captures = m.captures[:len(m.captures)-1]
	}
	return end
}

func (m *matcher) closeCapture(at int, pattern string) int {
	i := len(m.captures) - 1
	for i >= 0 && m.captures[i].end != stillOpen {
		i--
	}
	if i < 0 {
		raise(m.l, "invalid pattern capture")
	}
	m.captures[i].end = at
	end := m.match(at, pattern)
	if end == noMatch {
		m.captures[i].end = stillOpen
	}
	return end
}

// repeatCapture matches "%1" to "%9".
func (m *matcher) repeatCapture(at int, digit byte) int {
	i := int(digit) - '1'
	if i < 0 || i >= len(m.captures) || m.captures[i].end == stillOpen {
		raise(m.l, "invalid capture index")
	}
	c := m.captures[i]
	if c.end == positionOnly || !strings.HasPrefix(m.subject[at:], m.subject[c.start:c.end]) {
		return noMatch
	}
	return at + c.end - c.start
}

// balanced matches "%b()" and the like.
func (m *matcher) balanced(at int, pattern string) (end int, rest string) {
	if len(pattern) < 2 {
		raise(m.l, "unbalanced pattern")
	}
	if at == len(m.subject) || m.subject[at] != pattern[0] {
		return noMatch, ""
	}
	for open, i := 1, at+1; i < len(m.subject); i++ {
		m.vm.charge(m.l, 1)
		switch m.subject[i] {
		case pattern[1]:
			if open--; open == 0 {
				return i + 1, pattern[2:]
			}
		case pattern[0]:
			open++
		}
	}
	return noMatch, ""
}

// frontier matches "%f[set]": the place where the bytes start to be in the set.
func (m *matcher) frontier(at int, pattern string) (end int, rest string) {
	if !strings.HasPrefix(pattern, "[") {
		raise(m.l, "missing '[' after '%%f' in pattern")
	}
	set, rest := m.cutClass(pattern)
	var before, after byte
	if at > 0 {
		before = m.subject[at-1]
	}
	if at < len(m.subject) {
		after = m.subject[at]
	}
	if inSet(before, set) || !inSet(after, set) {
		return noMatch, ""
	}
	return at, rest
}

// cutClass splits off what matches one byte: a literal, ".", "%a" or "[set]".
func (m *matcher) cutClass(pattern string) (class, rest string) {
	switch pattern[0] {
	case '%':
		if len(pattern) < 2 {
			raise(m.l, "malformed pattern (ends with '%%')")
		}
		return pattern[:2], pattern[2:]
	case '[':
		first := 1 // where "]" stands for itself
		if strings.HasPrefix(pattern, "[^") {
			first++
		}
		for i := first; i < len(pattern); i++ {
			if pattern[i] == '%' {
				i++
			} else if pattern[i] == ']' && i > first {
				return pattern[:i+1], pattern[i+1:]
			}
		}
		raise(m.l, "malformed pattern (missing ']')")
	}
	return pattern[:1], pattern[1:]
}

func (m *matcher) accepts(at int, class string) bool {
	m.vm.charge(m.l, 1+len(class)/itemsPerStep)
	if at >= len(m.subject) {
		return false
	}
	switch c := m.subject[at]; class[0] {
	case '.':
		return true
	case '%':
		return inClass(c, class[1])
	case '[':
		return inSet(c, class)
	default:
		return c == class[0]
	}
}

func inSet(c byte, set string) bool {
	set, negated := strings.CutPrefix(set[1:len(set)-1], "^")
	for set != "" {
		found, size := c == set[0], 1
		if len(set) > 1 && set[0] == '%' {
			found, size = inClass(c, set[1]), 2
		} else if len(set) > 2 && set[1] == '-' {
			found, size = set[0] <= c && c <= set[2], 3
		}
		if found {
			return !negated
		}
		set = set[size:]
	}
	return negated
}

// inClass tests "%a" and the like; a capital stands for the complement.
func inClass(c, class byte) bool {
	if !isLetter(class) {
		return c == class
	}
	var found bool
	switch class | 0x20 {
	case 'a':
		found = isLetter(c)
	case 'c':
		found = c < ' ' || c == 0x7f
	case 'd':
		found = isDigit(c)
	case 'l':
		found = 'a' <= c && c <= 'z'
	case 'p':
		found = ' ' < c && c < 0x7f && !isLetter(c) && !isDigit(c)
	case 's':
		found = strings.IndexByte(spaces, c) >= 0
	case 'u':
		found = 'A' <= c && c <= 'Z'
	case 'w':
		found = isLetter(c) || isDigit(c)
	case 'x':
		found = isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'f'
	case 'z':
		found = c == 0
	default:
		return c == class
	}
	return found == (class >= 'a')
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
