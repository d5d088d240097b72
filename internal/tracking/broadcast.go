package tracking

import (
	"maps"
	"slices"

	"github.com/picket-ha/picket/internal/frontend"
)

// broadcasts serves the clients in BCAST mode, which hear of every key under a
// prefix whether they have read it or not.
type broadcasts struct {
	prefixes map[string]*prefix
	lengths  map[int]int // how many prefixes have each length
	pending  []*prefix   // those with changes
}

type prefix struct {
	listeners map[*cache]struct{}
	// changes maps a key to its only writer since the last Settle, or to nil.
	changes map[string]*frontend.Client
}

func newBroadcasts() broadcasts {
	return broadcasts{prefixes: map[string]*prefix{}, lengths: map[int]int{}}
}

func (b *broadcasts) listen(c *cache, name string) {
	p := b.prefixes[name]
	if p == nil {
		p = &prefix{listeners: map[*cache]struct{}{}}
		b.prefixes[name] = p
		b.lengths[len(name)]++
	}
	p.listeners[c] = struct{}{}
}

func (b *broadcasts) leave(c *cache, name string) {
	p := b.prefixes[name]
	if delete(p.listeners, c); len(p.listeners) > 0 {
		return
	}
	delete(b.prefixes, name)
	if b.lengths[len(name)]--; b.lengths[len(name)] == 0 {
		delete(b.lengths, len(name))
	}
}

func (b *broadcasts) collect(by *frontend.Client, key []byte) {
	for length := range b.lengths {
		if length > len(key) {
			continue
		}
		p := b.prefixes[string(key[:length])]
		if p == nil {
			continue
		}
		if p.changes == nil {
			p.changes = map[string]*frontend.Client{}
			b.pending = append(b.pending, p)
		}
		if earlier, seen := p.changes[string(key)]; !seen {
			p.changes[string(key)] = by
		} else if earlier != by {
			p.changes[string(key)] = nil
		}
	}
}

func (t *Tracker) announce() {
	for _, p := range t.pending {
		all := slices.Sorted(maps.Keys(p.changes))
		for c := range p.listeners {
			keys := all
			if c.noLoop {
				keys = slices.DeleteFunc(slices.Clone(all), func(key string) bool { return c.ignores(p.changes[key]) })
			}
			if len(keys) > 0 {
				t.send(c, keys)
			}
		}
		p.changes = nil
	}
	t.pending = nil
}
