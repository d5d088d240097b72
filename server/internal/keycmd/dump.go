package keycmd

import (
	"errors"
	"math"

	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/expiry"
)

const errBusyKey = resp.Error("BUSYKEY Target key name already exists.")

var (
	errBadData   = errors.New("Bad data format")
	errTTL       = errors.New("Invalid TTL value, must be >= 0")
	errIdleTime  = errors.New("Invalid IDLETIME value, must be >= 0")
	errFrequency = errors.New("Invalid FREQ value, must be >= 0 and <= 255")
)

func dump(c *engine.Call) error {
	if entry := c.Lookup(c.Args[1]); entry != nil {
		c.Out.Bulk(rdb.AppendDump(nil, entry))
	} else {
		c.Out.Null()
	}
	return nil
}

const notGiven = -1

type restoreOptions struct {
	replace         bool
	unit            expiry.Unit
	idle, frequency int64 // or notGiven
}

func parseRestoreOptions(words [][]byte) (o restoreOptions, err error) {
	o = restoreOptions{unit: expiry.Millis, idle: notGiven, frequency: notGiven}
	for ; len(words) > 0 && err == nil; words = words[1:] {
		switch word := words[0]; {
		case resp.Is(word, "replace"):
			o.replace = true
		case resp.Is(word, "absttl"):
			o.unit = expiry.UnixMillis
		case resp.Is(word, "idletime") && len(words) > 1 && o.frequency == notGiven:
			words = words[1:]
			o.idle, err = parseUpTo(words[0], math.MaxInt64, errIdleTime)
		case resp.Is(word, "freq") && len(words) > 1 && o.idle == notGiven:
			words = words[1:]
			o.frequency, err = parseUpTo(words[0], math.MaxUint8, errFrequency)
		default:
			err = engine.ErrSyntax
		}
	}
	return o, err
}

func parseUpTo(word []byte, limit int64, outOfRange error) (int64, error) {
	n, err := engine.ParseInt(word)
	if err == nil && (n < 0 || n > limit) {
		err = outOfRange
	}
	return n, err
}

// deadline reads RESTORE's time to live, in which 0 stands for no expiry.
func (o restoreOptions) deadline(c *engine.Call) (int64, error) {
	if ttl, err := parseUpTo(c.Args[2], math.MaxInt64, errTTL); err != nil || ttl == 0 {
		return 0, err
	}
	return o.unit.Parse(c, c.Args[2])
}

// setAccess applies whichever of the two figures the eviction policy tracks.
func (o restoreOptions) setAccess(c *engine.Call, entry *keyspace.Entry) {
	switch lfu := c.Engine.Usage().LFU; {
	case lfu && o.frequency != notGiven:
		entry.SetAccess(keyspace.WithFrequency(uint8(o.frequency), c.Now()))
	case !lfu && o.idle != notGiven:
		entry.SetAccess(keyspace.WithIdle(o.idle, c.Now()))
	}
}

func restore(c *engine.Call) error {
	key := c.Args[1]
	o, err := parseRestoreOptions(c.Args[4:])
	if err != nil {
		return err
	}
	if !o.replace && c.Peek(key) != nil {
		return errBusyKey
	}
	at, err := o.deadline(c)
	if err != nil {
		return err
	}
	text, value, err := rdb.ParseDump(c.Args[3], c.Engine.Limits())
	if errors.Is(err, rdb.ErrPayload) {
		return rdb.ErrPayload
	} else if err != nil {
		return errBadData
	}
	c.Out.OK()
	if at != 0 && expiry.Passed(c, at) {
		expiry.Delete(c, key)
		return nil
	}
	c.Delete(key)
	if value != nil {
		o.setAccess(c, c.SetValue(key, value, at))
	} else {
		o.setAccess(c, c.SetString(key, text, at))
	}
	c.Changed(key, settings.EventGeneric, "restore")
	if at != 0 && o.unit == expiry.Millis {
		words := append([][]byte{c.Args[0], key, engine.IntWord(at)}, c.Args[3:]...)
		c.Propagate(append(words, []byte("ABSTTL"))...)
	}
	return nil
}
