// Package glob matches the patterns of KEYS, PSUBSCRIBE and ACL rules.
//
// A pattern works on bytes, and every pattern is valid:
//
//	syntax  matches
//	*       any run of bytes, or none
//	?       one byte
//	[a-cx]  one byte of a class; [^a-cx] one outside it
//	\x      the byte x
//
// A match allocates nothing, does not recurse, and costs at most the product
// of the two lengths.
package glob

import "fmt"

// maxPattern keeps that product within a small multiple of the data's size.
const maxPattern = 4096

// Check refuses a client's pattern that is too long to match against its data.
func Check(pattern []byte) error {
	if len(pattern) > maxPattern {
		return fmt.Errorf("the pattern is longer than %d bytes", maxPattern)
	}
	return nil
}

// Text is a pattern or a subject.
type Text interface{ ~string | ~[]byte }

// Match reports whether the pattern matches the whole subject.
func Match[P, S Text](pattern P, subject S) bool { return match(pattern, subject, false) }

// MatchFold is Match without regard to the case of ASCII letters.
func MatchFold[P, S Text](pattern P, subject S) bool { return match(pattern, subject, true) }

// IsLiteral reports whether the pattern matches only itself.
func IsLiteral[P Text](pattern P) bool {
	for i := range len(pattern) {
		switch pattern[i] {
		case '*', '?', '[', '\\':
			return false
		}
	}
	return true
}

// match remembers only the latest star. Everything else takes exactly one
// byte, so whatever a longer run of an earlier star could absorb, the latest
// one can absorb too.
func match[P, S Text](pattern P, subject S, fold bool) bool {
	p, afterStar, starEnd := 0, -1, 0
	for s := 0; s < len(subject); {
		if p < len(pattern) && pattern[p] == '*' {
			if p++; p == len(pattern) {
				return true
			}
			afterStar, starEnd = p, s
			continue
		}
		if p < len(pattern) {
			if next, ok := matchByte(pattern, p, subject[s], fold); ok {
				p, s = next, s+1
				continue
			}
		}
		if afterStar < 0 {
			return false
		}
		starEnd++
		p, s = afterStar, starEnd
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}

// matchByte tries the element that starts at p and returns where the next starts.
func matchByte[P Text](pattern P, p int, b byte, fold bool) (next int, ok bool) {
	switch pattern[p] {
	case '?':
		return p + 1, true
	case '[':
		return matchClass(pattern, p+1, b, fold)
	case '\\':
		if p+1 < len(pattern) {
			p++
		}
	}
	return p + 1, lower(pattern[p], fold) == lower(b, fold)
}

// matchClass tries the class whose first member is at p. As in Redis, a class
// that is never closed runs to the end of the pattern, and a range may be
// written backwards.
func matchClass[P Text](pattern P, p int, b byte, fold bool) (next int, ok bool) {
	negated := p < len(pattern) && pattern[p] == '^'
	if negated {
		p++
	}
	b = lower(b, fold)
	for ; p < len(pattern) && pattern[p] != ']'; p++ {
		from, to := pattern[p], pattern[p]
		switch {
		case from == '\\' && p+1 < len(pattern):
			p++
			from, to = pattern[p], pattern[p]
		case p+2 < len(pattern) && pattern[p+1] == '-':
			p += 2
			to = pattern[p]
		}
		from, to = lower(from, fold), lower(to, fold)
		ok = ok || min(from, to) <= b && b <= max(from, to)
	}
	return min(p+1, len(pattern)), ok != negated
}

func lower(b byte, fold bool) byte {
	if fold && 'A' <= b && b <= 'Z' {
		return b + 'a' - 'A'
	}
	return b
}
