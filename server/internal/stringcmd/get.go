package stringcmd

import (
	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/expiry"
)

// replyWithValue answers as GET does, and returns the entry if there is one.
func replyWithValue(c *engine.Call) (*keyspace.Entry, error) {
	entry, err := c.LookupString(c.Args[1])
	if entry != nil {
		c.Out.Bulk(entry.Bytes())
	} else if err == nil {
		c.Out.Null()
	}
	return entry, err
}

func get(c *engine.Call) error {
	_, err := replyWithValue(c)
	return err
}

func mget(c *engine.Call) error {
	c.Out.Array(len(c.Args) - 1)
	for _, key := range c.Args[1:] {
		if entry := c.Lookup(key); entry != nil && entry.Kind() == collection.KindString {
			c.Out.Bulk(entry.Bytes())
		} else {
			c.Out.Null()
		}
	}
	return nil
}

func getdel(c *engine.Call) error {
	entry, err := replyWithValue(c)
	if entry != nil {
		expiry.Delete(c, c.Args[1])
	}
	return err
}

func getex(c *engine.Call) error {
	var life lifetime
	for words := c.Args[2:]; len(words) > 0; {
		var ok bool
		if words, ok = life.parse(words, "persist"); !ok {
			return engine.ErrSyntax
		}
	}
	entry, err := c.LookupString(c.Args[1])
	if err != nil {
		return err
	}
	if entry == nil {
		c.Out.Null()
		return nil
	}
	at, err := life.deadline(c)
	if err != nil {
		return err
	}
	c.Out.Bulk(entry.Bytes())
	if life.flagged {
		expiry.Clear(c, entry)
	} else if at != 0 {
		expiry.Set(c, entry, at)
	}
	return nil
}

// lifetime is the expiry option of SET or GETEX: a time, or the flag that each
// of them has in its place. The same option may be repeated, and the last wins.
type lifetime struct {
	unit    expiry.Unit
	time    []byte
	flagged bool
}

// parse takes the option that words start with, and returns the other words.
func (l *lifetime) parse(words [][]byte, flag string) (rest [][]byte, ok bool) {
	var unit expiry.Unit
	switch word := words[0]; {
	case resp.Is(word, flag):
		l.flagged = true
		return words[1:], l.unit == 0
	case resp.Is(word, "ex"):
		unit = expiry.Seconds
	case resp.Is(word, "px"):
		unit = expiry.Millis
	case resp.Is(word, "exat"):
		unit = expiry.UnixSeconds
	case resp.Is(word, "pxat"):
		unit = expiry.UnixMillis
	}
	if unit == 0 || len(words) < 2 || l.flagged || l.unit != 0 && l.unit != unit {
		return nil, false
	}
	l.unit, l.time = unit, words[1]
	return words[2:], true
}

// deadline returns the time in Unix milliseconds, or 0 if none was given.
func (l *lifetime) deadline(c *engine.Call) (int64, error) {
	if l.unit == 0 {
		return 0, nil
	}
	return l.unit.ParsePositive(c, l.time)
}
