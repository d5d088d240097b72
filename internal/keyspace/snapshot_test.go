package keyspace

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/collection"
)

// A state is what the model knows of a key. The value of a list is its
// elements, run together.
type state struct {
	list     bool
	value    string
	expireAt int64
}

type model []map[string]state

func (m model) clone() model {
	clone := make(model, len(m))
	for i := range m {
		clone[i] = maps.Clone(m[i])
	}
	return clone
}

func stateOf(s []byte, v collection.Value, expireAt int64) state {
	if list, ok := v.(*collection.List); ok {
		s = bytes.Join(slices.Collect(list.All()), nil)
	}
	return state{v != nil, string(s), expireAt}
}

// A world applies the same random writes to a Store and to a model.
type world struct {
	*testing.T
	rng   *rand.Rand
	store *Store
	model model
}

func (w *world) key() string {
	n := w.rng.IntN(1500)
	if n%100 == 0 {
		return strings.Repeat("long", 100) + fmt.Sprint(n)
	}
	return fmt.Sprint(n)
}

func (w *world) text() string {
	sizes := []int{1, 8, 8, 8, 30, 300, 2 * maxPackedString}
	return strings.Repeat(string(rune('a'+w.rng.IntN(26))), w.rng.IntN(sizes[w.rng.IntN(len(sizes))]))
}

func (w *world) write() {
	i, j, key := w.rng.IntN(len(w.model)), w.rng.IntN(len(w.model)), w.key()
	db, keys := w.store.DB(i), w.model[i]
	e, old := db.Get([]byte(key)), keys[key]
	text, expireAt := w.text(), w.rng.Int64N(2)*w.rng.Int64N(1000)
	switch choice := w.rng.IntN(20_000); {
	case choice == 0:
		db.Flush()
		clear(keys)
	case choice < 10:
		w.store.Swap(i, j)
		w.model[i], w.model[j] = w.model[j], w.model[i]
	case choice < 3000:
		db.SetString([]byte(key), []byte(text), expireAt)
		keys[key] = state{false, text, expireAt}
	case choice < 6000:
		db.SetString([]byte(key), []byte(text), KeepExpiry)
		keys[key] = state{false, text, old.expireAt}
	case choice < 8000:
		list := new(collection.List)
		db.SetValue([]byte(key), list, expireAt)
		list.Push(collection.Right, []byte(text))
		keys[key] = state{true, text, expireAt}
	case e == nil:
	case choice < 10_000:
		db.Delete([]byte(key))
		delete(keys, key)
	case choice < 12_000:
		db.SetExpiry(e, expireAt)
		keys[key] = state{old.list, old.value, expireAt}
	case choice < 14_000:
		target := w.key()
		db.Move(e, w.store.DB(j), []byte(target))
		delete(keys, key)
		w.model[j][target] = old
	case old.list:
		db.EditValue(e).(*collection.List).Push(collection.Right, []byte(text))
		keys[key] = state{true, old.value + text, old.expireAt}
	default:
		db.EditString(e, len(old.value)+len(text)+1)[0] = '!'
		keys[key] = state{false, "!" + (old.value + strings.Repeat("\x00", len(text)+1))[1:], old.expireAt}
	}
}

// A reader takes a snapshot in steps. It looks at each batch only just before
// giving it back, when later writes have had their chance to spoil it.
type reader struct {
	snapshot *Snapshot
	left     model
	batch    []Item
}

func (w *world) step(r *reader) (more bool) {
	for _, item := range r.batch {
		want, ok := r.left[item.DB][string(item.Key)]
		if got := stateOf(item.Bytes, item.Value, item.ExpireAt); !ok || got != want {
			w.Fatalf("snapshot has %.20q = %.20v, want %.20v (expected: %v)", item.Key, got, want, ok)
		}
		delete(r.left[item.DB], string(item.Key))
	}
	if r.batch, more = r.snapshot.Next(); more {
		return true
	}
	r.snapshot.Close()
	for i, keys := range r.left {
		if len(keys) > 0 {
			w.Fatalf("snapshot missed %d keys of database %d", len(keys), i)
		}
	}
	return false
}

func (w *world) requireModel() {
	size := 0
	for i, want := range w.model {
		db, got := w.store.DB(i), map[string]state{}
		for e := range db.All() {
			got[string(e.Key())] = stateOf(e.Bytes(), e.Value(), db.ExpireAt(e))
			size += e.Size()
		}
		if !maps.Equal(got, want) {
			w.Fatalf("database %d differs from its model", i)
		}
	}
	if w.store.Size() != size {
		w.Fatalf("Size is %d, but the entries add up to %d", w.store.Size(), size)
	}
}

func TestOverlappingSnapshotsEachSeeTheirOwnInstant(t *testing.T) {
	w := &world{T: t, rng: rand.New(rand.NewPCG(1, 2)), store: New(2), model: model{{}, {}}}
	var readers []*reader
	for round := range 400 {
		for range w.rng.IntN(500) {
			w.write()
		}
		if round%4 == 0 {
			readers = append(readers, &reader{snapshot: w.store.Snapshot(), left: w.model.clone()})
		}
		if round%50 == 0 {
			w.requireModel()
			readers[0].snapshot.Close()
			readers = readers[1:]
		}
		readers = slices.DeleteFunc(readers, func(r *reader) bool { return !w.step(r) })
	}
	for _, r := range readers {
		for w.step(r) {
		}
	}
	w.requireModel()
}
