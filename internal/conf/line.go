// Package conf reads and rewrites the syntax that redis.conf and sentinel.conf
// share. It knows no directive but include, and dir as far as it moves includes.
//
// It reads files as people save them: UTF-8 or UTF-16, with or without a
// byte-order mark, with any line ending. What it writes is plain text that both
// it and Redis read back word for word. Its errors name the file and the line,
// and repeat no argument, because that may be a secret.
package conf

import (
	"fmt"
	"strings"

	"github.com/picket-ha/picket/internal/resp"
)

// Line is one directive and where it came from.
type Line struct {
	// Words has the directive's name first, and is never empty.
	Words []string
	// Source is a file's path, or else a description such as "command line".
	Source string
	// Number counts from 1 in a file, and is 0 elsewhere.
	Number int
}

// Name returns the name of the directive in lower case.
func (l Line) Name() string { return strings.ToLower(l.Words[0]) }

// Args returns the words after the name.
func (l Line) Args() []string { return l.Words[1:] }

// Errorf returns an error that starts with the place of the line.
func (l Line) Errorf(format string, args ...any) error {
	if l.Number == 0 {
		return fmt.Errorf("%s: %w", l.Source, fmt.Errorf(format, args...))
	}
	return fmt.Errorf("%s:%d: %w", l.Source, l.Number, fmt.Errorf(format, args...))
}

// Format joins words into a line, quoting those that need it.
func Format(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if word == "" || i == 0 && word[0] == '#' || strings.ContainsFunc(word, needsQuotes) {
			quoted[i] = string(resp.AppendQuoted(nil, word))
		}
	}
	return strings.Join(quoted, " ")
}

func needsQuotes(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\'' || r == '\\' }
