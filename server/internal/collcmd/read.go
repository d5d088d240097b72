package collcmd

import (
	"errors"
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/scanopt"
)

var errSampleSize = errors.New("value is out of range")

// View is engine.Read for a command to which a missing key is an empty collection.
func View[T collection.List | collection.Set | collection.Hash | collection.SortedSet, V interface {
	*T
	collection.Value
}](c *engine.Call, key []byte) (V, error) {
	value, err := engine.Read[V](c, key)
	if value == nil && err == nil {
		value = new(T)
	}
	return value, err
}

// Length is LLEN, SCARD, HLEN and ZCARD.
func Length[V pointer](c *engine.Call) error {
	var missing V
	value, err := engine.Read[V](c, c.Args[1])
	switch {
	case err != nil:
		return err
	case value == missing:
		c.Out.Count(0)
	default:
		c.Out.Count(value.Len())
	}
	return nil
}

// pointer is a collection that can be compared with nil.
type pointer interface {
	comparable
	collection.Value
}

// Scan is SSCAN, HSCAN and ZSCAN. Fill adds to the page and returns the next cursor.
func Scan[V pointer](c *engine.Call, fill func(value V, cursor uint64, page *scanopt.Page) uint64) error {
	cursor, err := scanopt.Cursor(c.Args[2])
	if err != nil {
		return err
	}
	var missing V
	value, err := engine.Read[V](c, c.Args[1])
	if err != nil {
		return err
	}
	if value == missing {
		new(scanopt.Page).Reply(c.Out, 0)
		return nil
	}
	page, err := scanopt.Parse(c.Args[3:], false)
	if err != nil {
		return err
	}
	page.Reply(c.Out, fill(value, cursor, page))
	return nil
}

// Sample is what SRANDMEMBER, HRANDFIELD or ZRANDMEMBER asks for with a count.
// Only the output limit bounds one that repeats, so its writer must stop once
// the reply has overflowed.
type Sample struct {
	Sampling collection.Sampling
	// Pairs asks for each element's value or score too.
	Pairs bool
	count int
}

// ParseSample reads a count and, unless pairsOption is empty, that option.
func ParseSample(words [][]byte, pairsOption string) (s Sample, err error) {
	if pairsOption == "" && len(words) > 1 {
		return s, engine.ErrSyntax
	}
	if s.count, err = ParseSigned(words[0]); err != nil {
		return s, err
	}
	if s.count < 0 {
		s.count, s.Sampling = -s.count, collection.Repeating
	}
	switch s.Pairs = len(words) > 1; {
	case !s.Pairs:
	case len(words) > 2 || !resp.Is(words[1], pairsOption):
		return s, engine.ErrSyntax
	case s.count > math.MaxInt64/2:
		return s, errSampleSize
	}
	return s, nil
}

// Size returns how many elements the sample of a collection has.
func (s Sample) Size(of collection.Value) int {
	if s.Sampling == collection.Repeating && of.Len() > 0 {
		return s.count
	}
	return min(s.count, of.Len())
}

// StartElements starts an array of n elements, each of which may be a pair.
// RESP3 nests the pairs and RESP2 does not.
func StartElements(out *resp.Writer, n int, pairs bool) {
	if pairs && !out.RESP3 {
		n *= 2
	}
	out.Array(n)
}

// StartElement precedes each element of StartElements.
func StartElement(out *resp.Writer, pair bool) {
	if pair && out.RESP3 {
		out.Array(2)
	}
}
