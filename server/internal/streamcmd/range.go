package streamcmd

import (
	"iter"
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// unlimited is the count of a command that was given none.
const unlimited = math.MaxInt64

func readStream(c *engine.Call, key []byte) (*collection.Stream, error) {
	return engine.Read[*collection.Stream](c, key)
}

func editStream(c *engine.Call, key []byte) (*collection.Stream, error) {
	return engine.Edit[*collection.Stream](c, key)
}

func writeEntry(out *resp.Writer, entry collection.StreamEntry) {
	out.Array(2)
	writeID(out, entry.ID)
	out.Array(2 * entry.Len())
	for name, value := range entry.Fields() {
		out.Bulk(name)
		out.Bulk(value)
	}
}

// writeArray writes the first count items, or all if there are fewer.
func writeArray[T any](out *resp.Writer, items iter.Seq[T], count int64, writeItem func(*resp.Writer, T)) {
	mark, written := out.Len(), 0
	for item := range items {
		if int64(written) >= count || out.Overflowed() {
			break
		}
		writeItem(out, item)
		written++
	}
	out.ArrayAt(mark, written)
}

// entriesAfter yields the entries that follow an ID.
func entriesAfter(stream *collection.Stream, id collection.StreamID) iter.Seq[collection.StreamEntry] {
	first, ok := id.Next()
	if !ok {
		return func(func(collection.StreamEntry) bool) {}
	}
	return stream.Range(first, collection.MaxStreamID())
}

func xlen(c *engine.Call) error {
	stream, err := readStream(c, c.Args[1])
	switch {
	case err != nil:
		return err
	case stream == nil:
		c.Out.Count(0)
	default:
		c.Out.Count(stream.Len())
	}
	return nil
}

func xrange(c *engine.Call) error {
	return replyWithRange(c, c.Args[2], c.Args[3], (*collection.Stream).Range)
}

func xrevrange(c *engine.Call) error {
	return replyWithRange(c, c.Args[3], c.Args[2], (*collection.Stream).RangeBackward)
}

// traversal is one of the two directions in which a stream yields a range.
type traversal func(s *collection.Stream, first, last collection.StreamID) iter.Seq[collection.StreamEntry]

func replyWithRange(c *engine.Call, start, end []byte, traverse traversal) error {
	first, last, err := parseInterval(start, end)
	if err != nil {
		return err
	}
	count := int64(unlimited)
	for words := c.Args[4:]; len(words) > 0; words = words[2:] {
		if len(words) < 2 || !resp.Is(words[0], "count") {
			return engine.ErrSyntax
		}
		if count, err = engine.ParseInt(words[1]); err != nil {
			return err
		}
	}
	stream, err := readStream(c, c.Args[1])
	switch {
	case err != nil:
		return err
	case stream == nil:
		c.Out.Array(0)
	case count <= 0:
		c.Out.NullArray()
	default:
		writeArray(c.Out, traverse(stream, first, last), count, writeEntry)
	}
	return nil
}
