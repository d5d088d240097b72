package streamcmd

import (
	"bytes"
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errZeroID    = errors.New("The ID specified in XADD must be greater than 0-0")
	errOldID     = errors.New("The ID specified in XADD is equal or smaller than the target stream top item")
	errExhausted = errors.New("The stream has exhausted the last possible ID, unable to add more items")
	errTooLarge  = errors.New("Elements are too large to be stored")

	wordXAdd   = []byte("XADD")
	wordMaxLen = []byte("MAXLEN")
)

// newID is the ID argument of XADD: "*", "ms-*" or a whole ID.
type newID struct {
	id            collection.StreamID
	anyMs, anySeq bool
}

func parseNewID(word []byte) (n newID, err error) {
	if string(word) == "*" {
		return newID{anyMs: true, anySeq: true}, nil
	}
	if word, n.anySeq = bytes.CutSuffix(word, []byte("-*")); n.anySeq && bytes.IndexByte(word, '-') >= 0 {
		return n, errID
	}
	n.id, err = parseID(word)
	return n, err
}

// after chooses the ID of the entry that follows last. IDs keep growing when
// the clock goes back.
func (n newID) after(last collection.StreamID, now int64) (collection.StreamID, error) {
	next, ok := last.Next()
	if n.anyMs {
		n.id.Ms = uint64(now)
	}
	switch {
	case !ok:
		return next, errExhausted
	case last.Less(n.id):
		return n.id, nil
	case n.anyMs || n.anySeq && n.id.Ms == next.Ms:
		return next, nil
	}
	return next, errOldID
}

type addOptions struct {
	trimming
	ifPresent bool
	id        newID
	fields    [][]byte
}

func parseAddOptions(c *engine.Call) (o addOptions, err error) {
	for words := c.Args[2:]; len(words) > 0 && o.fields == nil; {
		taken, err := o.parse(words)
		switch {
		case err != nil || taken > 0:
		case resp.Is(words[0], "nomkstream"):
			o.ifPresent, taken = true, 1
		default:
			o.id, err = parseNewID(words[0])
			o.fields = words[1:]
		}
		if err != nil {
			return o, err
		}
		words = words[taken:]
	}
	switch err = o.settle(c); {
	case err != nil:
	case len(o.fields) == 0 || len(o.fields)%2 != 0:
		err = c.Spec.ArityError()
	case o.id == newID{}:
		err = errZeroID
	case !storable(o.fields):
		err = errTooLarge
	}
	return o, err
}

// storable applies Redis's bound on an entry. It must fit one node of a
// snapshot, whose length has 32 bits.
func storable(fields [][]byte) bool {
	room := 1 << 30
	for _, field := range fields {
		room -= len(field)
	}
	return room >= 0
}

func xadd(c *engine.Call) error {
	o, err := parseAddOptions(c)
	if err != nil {
		return err
	}
	key := c.Args[1]
	stream, err := editStream(c, key)
	switch {
	case err != nil:
		return err
	case stream == nil && o.ifPresent:
		c.Out.Null()
		return nil
	case stream == nil: // every ID but 0-0 suits a new stream
		stream = createStream(c, key)
	}
	id, err := o.id.after(stream.LastID, c.Now())
	if err != nil {
		return err
	}
	set := c.Settings()
	stream.Append(id, o.fields, collection.StreamLimits{Entries: set.StreamNodeMaxEntries, Bytes: set.StreamNodeMaxBytes})
	c.Changed(key, settings.EventStream, "xadd")

	words := append(make([][]byte, 0, 16), wordXAdd, key)
	if o.wanted && stream.Trim(o.StreamTrim) > 0 {
		c.Notify(key, settings.EventStream, "xtrim")
		words = append(words, wordMaxLen, engine.IntWord(int64(stream.Len())))
	}
	idWord := id.Append(make([]byte, 0, idSize))
	c.Propagate(append(append(words, idWord), o.fields...)...)
	c.Out.Bulk(idWord)
	return nil
}

func createStream(c *engine.Call, key []byte) *collection.Stream {
	stream := new(collection.Stream)
	c.SetValue(key, stream, 0)
	return stream
}
