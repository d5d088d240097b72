package sortcmd

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errNotNumeric = errors.New("One or more scores can't be converted into double")

// elements returns those of a list, a set or a sorted set that have the
// positions from up to, but not including, to.
func elements(source collection.Value, from, to int) [][]byte {
	all := make([][]byte, 0, to-from)
	switch source := source.(type) {
	case *collection.List:
		all = slices.AppendSeq(all, source.Range(from, to))
	case *collection.SortedSet:
		for member := range source.Range(from, to) {
			all = append(all, member)
		}
	case *collection.Set:
		position := 0
		for member := range source.All() {
			if position == to {
				break
			}
			if position++; position > from {
				all = append(all, bytes.Clone(member))
			}
		}
	}
	return all
}

// arrange returns the elements within the LIMIT, in order.
func (o *options) arrange(c *engine.Call, source collection.Value) ([][]byte, error) {
	backward := o.unsorted && o.descending && source.Kind() != collection.KindSet
	from, to := collcmd.Window(0, source.Len(), max(o.offset, 0), o.count, backward)
	if o.unsorted {
		chosen := elements(source, from, to)
		if backward {
			slices.Reverse(chosen)
		}
		return chosen, nil
	}
	all := elements(source, 0, source.Len())
	entries, err := o.weigh(c, all)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(entries, o.compare)
	chosen := all[from:to]
	for i := range chosen {
		chosen[i] = entries[from+i].element
	}
	return chosen, nil
}

// entry is an element with what it is sorted by.
type entry struct {
	element  []byte
	position int
	score    float64
	text     []byte
	weighed  bool // false if BY led nowhere
}

func (o *options) weigh(c *engine.Call, all [][]byte) (entries []entry, err error) {
	entries = make([]entry, len(all))
	for i, element := range all {
		e := entry{element: element, position: i, text: element, weighed: true}
		if o.by != nil {
			e.text, e.weighed = o.by.follow(c, element)
		}
		if !o.alpha {
			if e.score, err = collcmd.ParseLooseFloat(e.text); err != nil {
				return nil, errNotNumeric
			}
		}
		entries[i] = e
	}
	return entries, nil
}

// compare orders equal scores by their elements, and leaves equal texts as they were.
func (o *options) compare(a, b entry) (order int) {
	switch {
	case !o.alpha && a.score != b.score:
		order = cmp.Compare(a.score, b.score)
	case !o.alpha:
		order = bytes.Compare(a.element, b.element)
	case a.weighed == b.weighed:
		order = bytes.Compare(a.text, b.text)
	case a.weighed:
		order = 1
	default:
		order = -1
	}
	if o.descending {
		order = -order
	}
	return cmp.Or(order, a.position-b.position)
}
