package collcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errPopCount = errors.New("count should be greater than 0")

// MultiPop is the arguments of LMPOP, ZMPOP and their blocking forms.
type MultiPop[E comparable] struct {
	Keys  [][]byte
	End   E
	Count int
}

// ParseMultiPop reads "numkeys key... end [COUNT count]".
func ParseMultiPop[E comparable](words [][]byte, parseEnd func([]byte) (E, error)) (p MultiPop[E], err error) {
	n, err := ParseNumKeys(words[0])
	if err != nil {
		return p, err
	}
	if n > len(words)-2 {
		return p, engine.ErrSyntax
	}
	p.Keys, p.Count = words[1:1+n], 1
	if p.End, err = parseEnd(words[1+n]); err != nil {
		return p, err
	}
	options := words[2+n:]
	if len(options) >= 2 && resp.Is(options[0], "count") {
		p.Count, err = ParseAtLeast(options[1], 1, errPopCount)
		options = options[2:]
	}
	if err == nil && len(options) > 0 {
		err = engine.ErrSyntax
	}
	return p, err
}

// PopFirst calls pop for the first of the keys that exists. If none does, a
// command that has a timeout word blocks, and any other replies with a null.
func PopFirst[V pointer](c *engine.Call, keys [][]byte, timeout []byte, pop func(key []byte, value V)) (err error) {
	var missing V
	wait := engine.Wait{Keys: keys, Kind: missing.Kind()}
	blocks := c.Spec.Is(command.Blocking)
	if blocks {
		if wait.Timeout, err = engine.ParseSeconds(timeout); err != nil {
			return err
		}
	}
	if c.WokenBy != nil {
		keys = [][]byte{c.WokenBy}
	}
	for _, key := range keys {
		value, err := engine.Edit[V](c, key)
		if err != nil {
			return err
		}
		if value != missing {
			pop(key, value)
			return nil
		}
	}
	if blocks {
		return c.Block(wait)
	}
	c.Out.NullArray()
	return nil
}
