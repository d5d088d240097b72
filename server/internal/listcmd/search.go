package listcmd

import (
	"bytes"
	"cmp"
	"errors"
	"iter"
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errZeroRank = errors.New("RANK can't be zero: use 1 to start from the first match, " +
		"2 from the second ... or use negative to start from the end of the list")
	errNegativeCount  = errors.New("COUNT can't be negative")
	errNegativeMaxLen = errors.New("MAXLEN can't be negative")
)

// search looks for the elements that equal a given one.
type search struct {
	from *end
	skip int // matches to pass over
	// Zero is no limit on the matches to find and the elements to compare.
	count, maxLen int
}

// indexes yields the positions of the matches.
func (s search) indexes(list *collection.List, wanted []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		seen, matches := 0, 0
		for element := range s.from.inward(list) {
			index := seen
			if seen++; s.from == right {
				index = list.Len() - seen
			}
			if bytes.Equal(element, wanted) {
				if matches++; matches > s.skip && (!yield(index) || matches-s.skip == s.count) {
					return
				}
			}
			if seen == s.maxLen {
				return
			}
		}
	}
}

func (s search) first(list *collection.List, wanted []byte) (index int, found bool) {
	for index := range s.indexes(list, wanted) {
		return index, true
	}
	return 0, false
}

// parseSearch reads the options of LPOS.
func parseSearch(words [][]byte) (s search, counted bool, err error) {
	for s.from = left; len(words) > 0 && err == nil; words = words[2:] {
		switch {
		case len(words) < 2:
			return s, false, engine.ErrSyntax
		case resp.Is(words[0], "rank"):
			err = s.parseRank(words[1])
		case resp.Is(words[0], "count"):
			counted = true
			s.count, err = collcmd.ParseAtLeast(words[1], 0, errNegativeCount)
		case resp.Is(words[0], "maxlen"):
			s.maxLen, err = collcmd.ParseAtLeast(words[1], 0, errNegativeMaxLen)
		default:
			err = engine.ErrSyntax
		}
	}
	return s, counted, err
}

func (s *search) parseRank(word []byte) error {
	switch rank, err := collcmd.ParseSigned(word); {
	case rank > 0:
		s.from, s.skip = left, rank-1
	case rank < 0:
		s.from, s.skip = right, -rank-1
	default:
		return cmp.Or(err, errZeroRank)
	}
	return nil
}

func lpos(c *engine.Call) error {
	s, counted, err := parseSearch(c.Args[3:])
	if err != nil {
		return err
	}
	list, err := collcmd.View[collection.List](c, c.Args[1])
	if err != nil {
		return err
	}
	if counted {
		mark, n := c.Out.Len(), 0
		for index := range s.indexes(list, c.Args[2]) {
			c.Out.Count(index)
			n++
		}
		c.Out.ArrayAt(mark, n)
	} else if index, found := s.first(list, c.Args[2]); found {
		c.Out.Count(index)
	} else {
		c.Out.Null()
	}
	return nil
}

func linsert(c *engine.Call) error {
	key, after := c.Args[1], resp.Is(c.Args[2], "after")
	if !after && !resp.Is(c.Args[2], "before") {
		return engine.ErrSyntax
	}
	list, err := engine.Edit[*collection.List](c, key)
	if err != nil {
		return err
	}
	if list == nil {
		c.Out.Count(0)
		return nil
	}
	index, found := search{from: left}.first(list, c.Args[3])
	if !found {
		c.Out.Int(-1)
		return nil
	}
	if after {
		index++
	}
	list.Insert(index, c.Args[4])
	collcmd.Changed(c, key, list, 1, "linsert")
	c.Out.Count(list.Len())
	return nil
}

func lrem(c *engine.Call) error {
	key := c.Args[1]
	count, err := engine.ParseInt(c.Args[2])
	if err != nil {
		return err
	}
	list, err := engine.Edit[*collection.List](c, key)
	if err != nil {
		return err
	}
	removed := 0
	switch {
	case list == nil:
	case count > 0:
		removed = list.Remove(c.Args[3], collection.Left, int(count))
	case count < 0:
		removed = list.Remove(c.Args[3], collection.Right, int(-max(count, -math.MaxInt64)))
	default:
		removed = list.Remove(c.Args[3], collection.Left, list.Len())
	}
	collcmd.Changed(c, key, list, removed, "lrem")
	c.Out.Count(removed)
	return nil
}
