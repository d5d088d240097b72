package sortcmd

import (
	"bytes"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/server/internal/engine"
)

// pattern leads from an element to a value. "a*b" is the string at the key that
// has the element in place of the star, "a*b->f" is a field of the hash there,
// and "#" is the element itself. Any other leads nowhere.
type pattern struct {
	itself, varies        bool
	prefix, suffix, field []byte
	key                   []byte // reused from one element to the next
}

func parsePattern(word []byte) *pattern {
	p := &pattern{itself: string(word) == "#"}
	p.prefix, p.suffix, p.varies = bytes.Cut(word, []byte("*"))
	if suffix, field, _ := bytes.Cut(p.suffix, []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, field
	}
	return p
}

func (p *pattern) follow(c *engine.Call, element []byte) (value []byte, found bool) {
	switch {
	case p.itself:
		return element, true
	case !p.varies:
		return nil, false
	}
	p.key = append(append(append(p.key[:0], p.prefix...), element...), p.suffix...)
	switch entry := c.Lookup(p.key); {
	case entry == nil:
	case p.field == nil && entry.Kind() == collection.KindString:
		return entry.Bytes(), true
	case p.field != nil && entry.Kind() == collection.KindHash:
		return entry.Value().(*collection.Hash).Get(p.field)
	}
	return nil, false
}
