package stringcmd

import (
	"errors"
	"slices"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errLCSType   = errors.New("The specified keys must contain string values")
	errLCSBoth   = errors.New("If you want both the length and indexes, please just use IDX.")
	errLCSTooBig = errors.New("Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
)

type lcsOptions struct {
	lengthOnly, indexes, withMatchLength bool
	minMatchLength                       int64
}

func parseLCSOptions(words [][]byte) (o lcsOptions, err error) {
	for ; len(words) > 0 && err == nil; words = words[1:] {
		switch word := words[0]; {
		case resp.Is(word, "len"):
			o.lengthOnly = true
		case resp.Is(word, "idx"):
			o.indexes = true
		case resp.Is(word, "withmatchlen"):
			o.withMatchLength = true
		case resp.Is(word, "minmatchlen") && len(words) > 1:
			words = words[1:]
			o.minMatchLength, err = engine.ParseInt(words[0])
		default:
			err = engine.ErrSyntax
		}
	}
	if err == nil && o.lengthOnly && o.indexes {
		err = errLCSBoth
	}
	return o, err
}

func lcs(c *engine.Call) error {
	a, errA := c.ReadString(c.Args[1])
	b, errB := c.ReadString(c.Args[2])
	if errA != nil || errB != nil {
		return errLCSType
	}
	o, err := parseLCSOptions(c.Args[3:])
	if err != nil {
		return err
	}
	// Redis's bound, for its four bytes a pair. Here it mostly bounds the time.
	if int64(len(a)+1) > c.MaxStringLen()/4/int64(len(b)+1) {
		return errLCSTooBig
	}
	matches, length := commonSubsequence(a, b)
	switch {
	case o.lengthOnly:
		c.Out.Count(length)
	case o.indexes:
		c.Out.Map(2)
		c.Out.BulkString("matches")
		o.writeMatches(c.Out, matches)
		c.Out.BulkString("len")
		c.Out.Count(length)
	default:
		text := make([]byte, 0, length)
		for _, m := range slices.Backward(matches) {
			text = append(text, a[m.a:m.a+m.length]...)
		}
		c.Out.Bulk(text)
	}
	return nil
}

func (o lcsOptions) writeMatches(out *resp.Writer, matches []match) {
	matches = slices.DeleteFunc(matches, func(m match) bool { return int64(m.length) < o.minMatchLength })
	out.Array(len(matches))
	for _, m := range matches {
		if o.withMatchLength {
			out.Array(3)
		} else {
			out.Array(2)
		}
		for _, start := range [...]int{m.a, m.b} {
			out.Array(2)
			out.Count(start)
			out.Count(start + m.length - 1)
		}
		if o.withMatchLength {
			out.Count(m.length)
		}
	}
}
