package streamcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errTwoStrategies  = errors.New("syntax error, MAXLEN and MINID options at the same time are not compatible")
	errNoStrategy     = errors.New("syntax error, XTRIM must be called with a trimming strategy")
	errLimitAlone     = errors.New("syntax error, LIMIT cannot be used without specifying a trimming strategy")
	errLimitExact     = errors.New("syntax error, LIMIT cannot be used without the special ~ option")
	errNegativeMaxLen = errors.New("The MAXLEN argument must be >= 0.")
	errNegativeLimit  = errors.New("The LIMIT argument must be >= 0.")
)

// trimming is the options that XADD and XTRIM share.
type trimming struct {
	collection.StreamTrim
	wanted, limited bool
}

// parse takes the option that words start with, if it is one of trimming, and
// returns the number of its words.
func (t *trimming) parse(words [][]byte) (taken int, err error) {
	switch word := words[0]; {
	case len(words) < 2:
		return 0, nil
	case resp.Is(word, "limit"):
		t.limited = true
		t.Limit, err = parseNatural(words[1], errNegativeLimit)
		return 2, err
	case !resp.Is(word, "maxlen") && !resp.Is(word, "minid"):
		return 0, nil
	case t.wanted:
		return 0, errTwoStrategies
	}
	t.wanted, t.ByID, taken = true, resp.Is(words[0], "minid"), 2
	if sign := words[1]; len(words) > 2 && (string(sign) == "~" || string(sign) == "=") {
		t.Approximate, taken = string(sign) == "~", 3
	}
	if threshold := words[taken-1]; t.ByID {
		t.MinID, err = parseID(threshold)
	} else {
		t.MaxLen, err = parseNatural(threshold, errNegativeMaxLen)
	}
	return taken, err
}

func parseNatural(word []byte, negative error) (int64, error) {
	n, err := engine.ParseInt(word)
	if n < 0 {
		return 0, negative
	}
	return n, err
}

// settle checks the options against each other, and bounds the work of an
// approximate trim that has no LIMIT.
func (t *trimming) settle(c *engine.Call) error {
	const blocks, usualLimit, maxLimit = 100, 10_000, 1_000_000
	switch entries := int64(c.Settings().StreamNodeMaxEntries); {
	case t.Limit != 0 && !t.wanted:
		return errLimitAlone
	case c.Replayed(): // Redis turns "~" into "=" and leaves LIMIT in place
		t.Limit = 0
	case t.limited && !t.Approximate:
		return errLimitExact
	case t.limited:
	case entries == 0:
		t.Limit = usualLimit
	default:
		t.Limit = blocks * min(entries, maxLimit/blocks)
	}
	return nil
}

func xtrim(c *engine.Call) error {
	var t trimming
	for words := c.Args[2:]; len(words) > 0; {
		taken, err := t.parse(words)
		if err != nil {
			return err
		}
		if taken == 0 {
			return engine.ErrSyntax
		}
		words = words[taken:]
	}
	if !t.wanted && t.Limit == 0 {
		return errNoStrategy
	}
	if err := t.settle(c); err != nil {
		return err
	}
	key, removed := c.Args[1], 0
	stream, err := editStream(c, key)
	if err != nil {
		return err
	}
	if stream != nil {
		removed = stream.Trim(t.StreamTrim)
	}
	if removed > 0 {
		c.Changed(key, settings.EventStream, "xtrim")
		c.CountChanges(removed - 1)
		c.Propagate([]byte("XTRIM"), key, wordMaxLen, engine.IntWord(int64(stream.Len())))
	}
	c.Out.Count(removed)
	return nil
}
