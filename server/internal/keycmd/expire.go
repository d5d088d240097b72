package keycmd

import (
	"errors"
	"fmt"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/expiry"
)

var (
	errNXCombined = errors.New("NX and XX, GT or LT options at the same time are not compatible")
	errGTWithLT   = errors.New("GT and LT options at the same time are not compatible")
)

// condition is what EXPIRE asks of the expiry that a key has.
type condition struct{ none, some, earlier, later bool }

func parseCondition(words [][]byte) (old condition, err error) {
	for _, word := range words {
		switch {
		case resp.Is(word, "nx"):
			old.none = true
		case resp.Is(word, "xx"):
			old.some = true
		case resp.Is(word, "gt"):
			old.earlier = true
		case resp.Is(word, "lt"):
			old.later = true
		default:
			return old, fmt.Errorf("Unsupported option %s", word)
		}
	}
	if old.none && (old.some || old.earlier || old.later) {
		return old, errNXCombined
	}
	if old.earlier && old.later {
		return old, errGTWithLT
	}
	return old, nil
}

// holds treats a key without an expiry as one that expires later than any.
func (want condition) holds(old, next int64) bool {
	switch {
	case old == 0:
		return !want.some && !want.earlier
	case want.earlier:
		return old < next
	case want.later:
		return old > next
	}
	return !want.none
}

func expire(unit expiry.Unit) func(*engine.Call) error {
	return func(c *engine.Call) error {
		want, err := parseCondition(c.Args[3:])
		if err != nil {
			return err
		}
		at, err := unit.Parse(c, c.Args[2])
		if err != nil {
			return err
		}
		entry := c.Lookup(c.Args[1])
		applies := entry != nil && want.holds(c.ExpireAt(entry), at)
		if applies {
			expiry.Set(c, entry, at)
		}
		c.Out.Flag(applies)
		return nil
	}
}

func persist(c *engine.Call) error {
	entry := c.Lookup(c.Args[1])
	c.Out.Flag(entry != nil && expiry.Clear(c, entry))
	return nil
}

func ttl(unit expiry.Unit) func(*engine.Call) error {
	const noKey, noExpiry = -2, -1
	return func(c *engine.Call) error {
		switch entry := c.Peek(c.Args[1]); {
		case entry == nil:
			c.Out.Int(noKey)
		case !entry.Volatile():
			c.Out.Int(noExpiry)
		default:
			c.Out.Int(unit.Format(c.ExpireAt(entry), c.Now()))
		}
		return nil
	}
}
