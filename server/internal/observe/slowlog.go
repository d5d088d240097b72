package observe

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// An entry keeps no more of a command than this.
const (
	slowWords      = 32
	slowWordLength = 128
)

type slowLog struct {
	entries []slowEntry // oldest first
	nextID  int64
}

type slowEntry struct {
	id         int64
	at         time.Time
	took       time.Duration
	words      []string
	addr, name string
}

func (l *slowLog) add(c *engine.Call, took time.Duration) {
	l.entries = append(l.entries, slowEntry{l.nextID, time.Now(), took, shorten(redacted(c)), c.Client.RemoteAddr(), c.Client.Name})
	l.entries = l.entries[max(len(l.entries)-c.Settings().SlowlogMaxLen, 0):]
	l.nextID++
}

func shorten(words [][]byte) (short []string) {
	for i, word := range words {
		switch {
		case i == slowWords-1 && len(words) > slowWords:
			return append(short, fmt.Sprintf("... (%d more arguments)", len(words)-i))
		case len(word) > slowWordLength:
			short = append(short, fmt.Sprintf("%s... (%d more bytes)", word[:slowWordLength], len(word)-slowWordLength))
		default:
			short = append(short, string(word))
		}
	}
	return short
}

func (l *slowLog) get(c *engine.Call) error {
	count := int64(10)
	if len(c.Args) > 3 {
		return c.UsageError()
	}
	if len(c.Args) == 3 {
		var ok bool
		if count, ok = resp.ParseInt(c.Args[2]); !ok || count < -1 {
			return errors.New("count should be greater than or equal to -1")
		}
	}
	newest := l.entries
	if count >= 0 && count < int64(len(newest)) {
		newest = newest[len(newest)-int(count):]
	}
	c.RevealAll()
	c.Out.Array(len(newest))
	for _, entry := range slices.Backward(newest) {
		c.Out.Array(6)
		c.Out.Int(entry.id)
		c.Out.Int(entry.at.Unix())
		c.Out.Int(entry.took.Microseconds())
		c.Out.Strings(entry.words...)
		c.Out.BulkString(entry.addr)
		c.Out.BulkString(entry.name)
	}
	return nil
}

func (l *slowLog) length(c *engine.Call) error {
	c.Out.Count(len(l.entries))
	return nil
}

func (l *slowLog) reset(c *engine.Call) error {
	l.entries = nil
	c.Out.OK()
	return nil
}
