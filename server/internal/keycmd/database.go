package keycmd

import (
	"cmp"
	"errors"

	"github.com/picket-ha/picket/internal/glob"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/scanopt"
)

// oneDatabase is the refusal, in a cluster, of what needs a second database.
func oneDatabase(c *engine.Call, what string) error {
	if c.Engine.Cluster() == nil {
		return nil
	}
	return errors.New(what + " is not allowed in cluster mode")
}

func selectDB(c *engine.Call) error {
	db, err := c.ParseDB(c.Args[1])
	if db != 0 {
		err = cmp.Or(oneDatabase(c, "SELECT"), err)
	}
	if err != nil {
		return err
	}
	c.Select(db)
	c.Out.OK()
	return nil
}

func swapdb(c *engine.Call) error {
	if err := oneDatabase(c, "SWAPDB"); err != nil {
		return err
	}
	a, errA := c.ParseDB(c.Args[1])
	b, errB := c.ParseDB(c.Args[2])
	switch {
	case errA != nil && !errors.Is(errA, engine.ErrNoSuchDB):
		return errors.New("invalid first DB index")
	case errB != nil && !errors.Is(errB, engine.ErrNoSuchDB):
		return errors.New("invalid second DB index")
	case errA != nil || errB != nil:
		return engine.ErrNoSuchDB
	}
	if a != b {
		c.Swap(a, b)
	}
	c.Out.OK()
	return nil
}

// flush accepts SYNC and ASYNC alike: the keys go at once either way, and the
// garbage collector takes their memory later.
func flush(empty func(*engine.Call)) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if len(c.Args) > 2 || len(c.Args) == 2 && !resp.Is(c.Args[1], "sync") && !resp.Is(c.Args[1], "async") {
			return engine.ErrSyntax
		}
		empty(c)
		c.Out.OK()
		return nil
	}
}

func dbsize(c *engine.Call) error {
	c.Out.Count(c.Keyspace().Len())
	return nil
}

func randomkey(c *engine.Call) error {
	if entry := randomLiveEntry(c); entry != nil {
		c.Out.Bulk(entry.Key())
	} else {
		c.Out.Null()
	}
	return nil
}

func randomLiveEntry(c *engine.Call) *keyspace.Entry {
	const draws = 100
	db := c.Keyspace()
	for range draws {
		entry := db.Random()
		if entry == nil || !c.Expired(entry) {
			return entry
		}
		c.Delete(entry.Key())
	}
	// A replica cannot remove expired keys, so drawing might never end.
	for entry := range db.All() {
		if !c.Expired(entry) {
			return entry
		}
	}
	return nil
}

func keys(c *engine.Call) error {
	pattern := c.Args[1]
	if err := glob.Check(pattern); err != nil {
		return err
	}
	all := string(pattern) == "*" // which alone also matches the empty name
	mark, found := c.Out.Len(), 0
	for entry := range c.Keyspace().All() {
		if (all || glob.Match(pattern, entry.Key())) && !c.Expired(entry) {
			c.Out.Bulk(entry.Key())
			found++
		}
	}
	c.Out.ArrayAt(mark, found)
	return nil
}

func scan(c *engine.Call) error {
	cursor, err := scanopt.Cursor(c.Args[1])
	if err != nil {
		return err
	}
	page, err := scanopt.Parse(c.Args[2:], true)
	if err != nil {
		return err
	}
	var expired [][]byte
	next := c.Keyspace().Scan(cursor, page.Count, func(entry *keyspace.Entry) {
		switch {
		case !page.Matches(entry.Key()):
		case c.Expired(entry):
			expired = append(expired, entry.Key())
		case page.Type == nil || resp.Is(page.Type, entry.Kind().String()):
			page.Add(entry.Key())
		}
	})
	for _, key := range expired {
		c.Delete(key)
	}
	page.Reply(c.Out, next)
	return nil
}
