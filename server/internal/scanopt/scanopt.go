// Package scanopt holds what SCAN, SSCAN, HSCAN and ZSCAN share: their
// arguments and the shape of their reply.
package scanopt

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/picket-ha/picket/internal/glob"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errCursor = errors.New("invalid cursor")

// Cursor parses a cursor. Like Redis it takes an empty word for zero, and a
// negative number for the unsigned one with the same bits.
func Cursor(word []byte) (uint64, error) {
	if len(word) == 0 {
		return 0, nil
	}
	digits, negative := bytes.CutPrefix(word, []byte("-"))
	if !negative {
		digits = bytes.TrimPrefix(word, []byte("+"))
	}
	cursor, err := strconv.ParseUint(string(digits), 10, 64)
	if err != nil {
		return 0, errCursor
	}
	if negative {
		cursor = -cursor
	}
	return cursor, nil
}

// Page is the options of one call and the items that it has found. The zero
// value is an empty page.
type Page struct {
	// Count is how many elements to look at, not how many to return.
	Count int
	// Type is the word after TYPE, or nil.
	Type    []byte
	pattern []byte
	items   resp.Writer
	len     int
}

// Parse reads the words after the cursor. Only SCAN allows TYPE.
func Parse(words [][]byte, allowType bool) (*Page, error) {
	p := &Page{Count: 10}
	for ; len(words) > 0; words = words[2:] {
		switch {
		case len(words) < 2:
			return nil, engine.ErrSyntax
		case resp.Is(words[0], "count"):
			count, err := engine.ParseInt(words[1])
			if err != nil {
				return nil, err
			}
			if count < 1 {
				return nil, engine.ErrSyntax
			}
			p.Count = int(count)
		case resp.Is(words[0], "match"):
			if err := glob.Check(words[1]); err != nil {
				return nil, err
			}
			if p.pattern = words[1]; string(p.pattern) == "*" {
				p.pattern = nil // "*" alone also matches the empty name
			}
		case allowType && resp.Is(words[0], "type"):
			p.Type = words[1]
		default:
			return nil, engine.ErrSyntax
		}
	}
	return p, nil
}

// Matches reports whether a key, member or field passes MATCH.
func (p *Page) Matches(name []byte) bool { return p.pattern == nil || glob.Match(p.pattern, name) }

// Add copies an item into the page.
func (p *Page) Add(item []byte) {
	p.items.Bulk(item)
	p.len++
}

// Reply writes the next cursor and the items.
func (p *Page) Reply(out *resp.Writer, next uint64) {
	out.Array(2)
	out.BulkString(strconv.FormatUint(next, 10))
	out.Array(p.len)
	out.Raw(p.items.Bytes())
}
