package streamcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errNegativeAdded = errors.New("entries_added must be positive")
	errBelowDeleted  = errors.New("The ID specified in XSETID is smaller than the provided max_deleted_entry_id")
	errBelowTop      = errors.New("The ID specified in XSETID is smaller than the target stream top item")
	errBelowLength   = errors.New("The entries_added specified in XSETID is smaller than the target stream length")
)

// removeEach removes nothing unless all the words are IDs, and counts those
// that were there.
func removeEach(words [][]byte, remove func(collection.StreamID) bool) (removed int, err error) {
	ids, err := appendIDs(make([]collection.StreamID, 0, 8), words)
	if err != nil {
		return 0, err
	}
	for _, id := range ids {
		if remove(id) {
			removed++
		}
	}
	return removed, nil
}

func xdel(c *engine.Call) error {
	key, removed := c.Args[1], 0
	stream, err := editStream(c, key)
	if stream != nil {
		removed, err = removeEach(c.Args[2:], stream.Delete)
	}
	if err != nil {
		return err
	}
	if removed > 0 {
		c.Changed(key, settings.EventStream, "xdel")
		c.CountChanges(removed - 1)
	}
	c.Out.Count(removed)
	return nil
}

type setIDOptions struct {
	last       collection.StreamID
	maxDeleted collection.StreamID // zero to keep it
	added      int64               // negative to keep it
}

func parseSetIDOptions(args [][]byte) (o setIDOptions, err error) {
	o.added = -1
	if o.last, err = parseID(args[2]); err != nil {
		return o, err
	}
	for words := args[3:]; len(words) > 0; words = words[2:] {
		switch {
		case len(words) > 1 && resp.Is(words[0], "entriesadded"):
			o.added, err = parseNatural(words[1], errNegativeAdded)
		case len(words) > 1 && resp.Is(words[0], "maxdeletedid"):
			if o.maxDeleted, err = parseID(words[1]); o.last.Less(o.maxDeleted) {
				err = errBelowDeleted
			}
		default:
			err = engine.ErrSyntax
		}
		if err != nil {
			return o, err
		}
	}
	return o, nil
}

func xsetid(c *engine.Call) error {
	o, err := parseSetIDOptions(c.Args)
	if err != nil {
		return err
	}
	stream, err := editStream(c, c.Args[1])
	switch {
	case err != nil:
		return err
	case stream == nil:
		return engine.ErrNoSuchKey
	case o.last.Less(stream.TopID()):
		return errBelowTop
	case o.added >= 0 && o.added < int64(stream.Len()):
		return errBelowLength
	}
	stream.LastID = o.last
	if o.added >= 0 {
		stream.EntriesAdded = o.added
	}
	if !o.maxDeleted.IsZero() {
		stream.MaxDeletedID = o.maxDeleted
	}
	amended(c, c.Args[1], "xsetid")
	c.Out.OK()
	return nil
}

// amended announces a change that leaves the entries as they are.
func amended(c *engine.Call, key []byte, event string) {
	c.Amended(key)
	c.Notify(key, settings.EventStream, event)
}
