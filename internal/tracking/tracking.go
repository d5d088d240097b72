// Package tracking tells clients when keys that they may have cached change.
//
// A client that has read a key gets at least one invalidation for its next
// change, after the reply to the read. As in Redis, keys are told apart by name
// alone and not by database.
//
// The caller holds the lock of the Service, reports every read and change, and
// calls Settle before each release of the lock. A port without keys needs only
// Commands.
package tracking

import (
	"slices"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
)

// shedStep bounds the keys that one Settle gives up beyond those just added,
// so that lowering the limit stalls nobody.
const shedStep = 1000

// Tracker remembers who caches what on one port.
type Tracker struct {
	service *frontend.Service // nil until a client first turns tracking on
	caches  map[int64]*cache  // by client ID

	readers map[string][]int64 // by key: client IDs in order, some perhaps gone
	items   int                // IDs in readers
	added   int                // keys added since the last Settle

	broadcasts
}

// cache is a client with tracking on.
type cache struct {
	client *frontend.Client
	options
	// flipped says that CLIENT CACHING has reversed optIn or optOut for one command.
	flipped        bool
	redirectBroken bool
}

// New returns a Tracker without clients.
func New() *Tracker {
	return &Tracker{caches: map[int64]*cache{}, readers: map[string][]int64{}, broadcasts: newBroadcasts()}
}

// Read records that a client has run a command that reads its keys.
func (t *Tracker) Read(client *frontend.Client, spec *command.Spec, args [][]byte) {
	if len(t.caches) == 0 {
		return
	}
	c := t.caches[client.ID]
	if c == nil || c.broadcast || c.optIn != c.flipped {
		return
	}
	for key := range spec.KeysIn(args) {
		t.remember(args[key.Index], client.ID)
	}
}

func (t *Tracker) remember(key []byte, id int64) {
	ids := t.readers[string(key)]
	if _, found := slices.BinarySearch(ids, id); found {
		return
	}
	if ids == nil {
		t.added++
	}
	t.items -= len(ids)
	if len(ids) == cap(ids) {
		// A key that never changes would otherwise collect every client there ever was.
		ids = slices.DeleteFunc(ids, func(id int64) bool { return t.caches[id] == nil })
	}
	at, _ := slices.BinarySearch(ids, id)
	ids = slices.Insert(ids, at, id)
	t.readers[string(key)] = ids
	t.items += len(ids)
}

// Done follows each top-level command. It ends the effect of CLIENT CACHING,
// which covers the next command or transaction.
func (t *Tracker) Done(client *frontend.Client, spec *command.Spec) {
	if len(t.caches) == 0 || spec.Name == "multi" || spec.Parent != nil && spec.Parent.Name == "client" {
		return
	}
	if c := t.caches[client.ID]; c != nil {
		c.flipped = false
	}
}

// Changed reports a change to a key. The client is nil for expiry and eviction.
func (t *Tracker) Changed(by *frontend.Client, key []byte) {
	if len(t.prefixes) > 0 {
		t.collect(by, key)
	}
	if len(t.readers) > 0 && t.readers[string(key)] != nil {
		t.invalidate(by, string(key))
	}
}

func (t *Tracker) invalidate(by *frontend.Client, key string) {
	ids := t.readers[key]
	delete(t.readers, key)
	t.items -= len(ids)
	for _, id := range ids {
		if c := t.caches[id]; c != nil && !c.broadcast && !c.ignores(by) {
			t.send(c, []string{key})
		}
	}
}

func (c *cache) ignores(writer *frontend.Client) bool { return c.noLoop && writer == c.client }

// Flushed reports that any key may have changed: by a flush, a swap or a load.
func (t *Tracker) Flushed() {
	for _, c := range t.caches {
		t.send(c, nil)
	}
	t.readers, t.items = map[string][]int64{}, 0
}

// Settle sends the broadcasts that have collected, and invalidates keys until
// no more than maxKeys are remembered. Zero means any number.
func (t *Tracker) Settle(maxKeys int) {
	t.announce()
	budget := t.added + shedStep
	t.added = 0
	if maxKeys == 0 || len(t.readers) <= maxKeys {
		return
	}
	for key := range t.readers {
		t.invalidate(nil, key)
		if budget--; budget == 0 || len(t.readers) == maxKeys {
			return
		}
	}
}

// send invalidates keys, or with none the client's whole cache.
func (t *Tracker) send(c *cache, keys []string) {
	target := c.client
	if c.redirect != 0 {
		target = t.service.Client(c.redirect)
	}
	switch {
	case target == nil:
		c.reportBrokenRedirect()
		return
	case target.Kind != frontend.Normal:
		return
	case !target.RESP3() && (c.redirect == 0 || !target.Subscribed()):
		return // RESP2 would take the message for a reply
	}
	out := target.Push()
	if out.RESP3 {
		out.Push(2)
		out.BulkString("invalidate")
	} else {
		out.Array(3)
		out.BulkString("message")
		out.BulkString("__redis__:invalidate")
	}
	if keys == nil {
		out.Null()
	} else {
		out.Strings(keys...)
	}
}

func (c *cache) reportBrokenRedirect() {
	c.redirectBroken = true
	if c.client.RESP3() {
		out := c.client.Push()
		out.Push(2)
		out.BulkString("tracking-redir-broken")
		out.Int(c.redirect)
	}
}

// Stats are the figures of INFO.
type Stats struct{ Clients, Keys, Items, Prefixes int }

// Stats returns the present figures.
func (t *Tracker) Stats() Stats {
	return Stats{Clients: len(t.caches), Keys: len(t.readers), Items: t.items, Prefixes: len(t.prefixes)}
}

// describe returns a client's letters in CLIENT LIST, and the ID to which it
// redirects: 0 for none, -1 if tracking is off.
func (t *Tracker) describe(client *frontend.Client) (flags string, redirect int64) {
	c := t.caches[client.ID]
	if c == nil {
		return "", -1
	}
	flags = "t"
	if c.redirectBroken {
		flags += "R"
	}
	if c.broadcast {
		flags += "B"
	}
	return flags, c.redirect
}
