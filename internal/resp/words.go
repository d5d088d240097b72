package resp

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// ErrQuotes reports a quote that is not closed, or is followed by more text.
var ErrQuotes = errors.New("unbalanced quotes")

// Each letter, after a backslash, stands for the control character at the same index.
const (
	escapeLetters  = "nrtba"
	escapeControls = "\n\r\t\b\a"
)

// SplitArgs splits a line of an inline command or a config file into words.
// Double quotes allow \n, \r, \t, \b, \a and \xHH; single quotes only \'.
// The words do not alias the line.
func SplitArgs(line []byte) ([][]byte, error) {
	var words [][]byte
	for len(line) > 0 {
		if isSpace(line[0]) {
			line = line[1:]
			continue
		}
		word := []byte{}
		for len(line) > 0 && !isSpace(line[0]) && line[0] != '"' && line[0] != '\'' {
			word, line = append(word, line[0]), line[1:]
		}
		if len(line) > 0 && !isSpace(line[0]) {
			var closed bool
			word, line, closed = unquote(word, line[1:], line[0])
			if !closed || len(line) > 0 && !isSpace(line[0]) {
				return nil, ErrQuotes
			}
		}
		words = append(words, word)
	}
	return words, nil
}

func isSpace(b byte) bool { return b == ' ' || '\t' <= b && b <= '\r' }

// unquote appends the text up to the closing quote, and returns what follows it.
func unquote(dst, text []byte, quote byte) (word, rest []byte, closed bool) {
	for len(text) > 0 {
		b, width := text[0], 1
		switch {
		case b == quote:
			return dst, text[1:], true
		case b != '\\' || len(text) == 1:
		case quote == '"':
			b, width = unescape(text)
		case text[1] == quote:
			b, width = quote, 2
		}
		dst, text = append(dst, b), text[width:]
	}
	return nil, nil, false
}

func unescape(text []byte) (b byte, width int) {
	if text[1] == 'x' && len(text) >= 4 {
		var decoded [1]byte
		if _, err := hex.Decode(decoded[:], text[2:4]); err == nil {
			return decoded[0], 4
		}
	}
	if i := strings.IndexByte(escapeLetters, text[1]); i >= 0 {
		return escapeControls[i], 2
	}
	return text[1], 2
}

// AppendQuoted appends a word in double quotes, in printable ASCII, so that
// SplitArgs reads it back unchanged.
func AppendQuoted[T string | []byte](dst []byte, word T) []byte {
	dst = append(dst, '"')
	for i := range len(word) {
		b := word[i]
		switch control := strings.IndexByte(escapeControls, b); {
		case b == '"' || b == '\\':
			dst = append(dst, '\\', b)
		case control >= 0:
			dst = append(dst, '\\', escapeLetters[control])
		case b < ' ' || b > '~':
			dst = fmt.Appendf(dst, `\x%02x`, b)
		default:
			dst = append(dst, b)
		}
	}
	return append(dst, '"')
}

// Is reports whether a word is the keyword, which must be in lower case.
func Is(word []byte, keyword string) bool {
	if len(word) != len(keyword) {
		return false
	}
	for i, b := range word {
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		if b != keyword[i] {
			return false
		}
	}
	return true
}
