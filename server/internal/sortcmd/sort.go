package sortcmd

import (
	"iter"
	"slices"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

func sort(c *engine.Call) error {
	user := c.Client.User()
	o, err := parseOptions(c.Args, rights{
		store:     c.Spec.Is(command.Write),
		anyKey:    user == nil || user.ReadsAllKeys(c.Spec, c.Args),
		clustered: c.Engine.Cluster() != nil,
	})
	if err != nil {
		return err
	}
	source, err := readSource(c)
	if err != nil {
		return err
	}
	// A set has no order of its own, but what is stored or goes to a script must
	// not depend on chance.
	inScript := c.Parent != nil && c.Parent.Spec.ACL&command.CatScripting != 0
	if o.unsorted && source.Kind() == collection.KindSet && (o.storeAt != 0 || inScript) {
		o.unsorted, o.alpha, o.by = false, true, nil
	}
	chosen, err := o.arrange(c, source)
	if err != nil {
		return err
	}
	if len(o.gets) == 0 {
		o.gets = []*pattern{{itself: true}}
	}
	if o.storeAt != 0 {
		return o.store(c, chosen)
	}
	c.Out.Array(len(chosen) * len(o.gets))
	for value, found := range o.results(c, chosen) {
		if found {
			c.Out.Bulk(value)
		} else {
			c.Out.Null()
		}
		if c.Out.Overflowed() {
			break
		}
	}
	return nil
}

func readSource(c *engine.Call) (collection.Value, error) {
	entry := c.Lookup(c.Args[1])
	if entry == nil {
		return new(collection.List), nil
	}
	switch entry.Kind() {
	case collection.KindList, collection.KindSet, collection.KindSortedSet:
		return entry.Value(), nil
	default:
		return nil, engine.ErrWrongType
	}
}

// results yields what each GET leads to for each element.
func (o *options) results(c *engine.Call, chosen [][]byte) iter.Seq2[[]byte, bool] {
	return func(yield func([]byte, bool) bool) {
		for _, element := range chosen {
			for _, get := range o.gets {
				if !yield(get.follow(c, element)) {
					return
				}
			}
		}
	}
}

func (o *options) store(c *engine.Call, chosen [][]byte) error {
	key, list, room := c.Args[o.storeAt], new(collection.List), c.Settings().MaxMemory
	for value := range o.results(c, chosen) {
		// With GET, a short command can multiply the data many times over.
		if list.Push(collection.Right, value); room > 0 && int64(list.Size()) > room && !c.Replayed() {
			return engine.ErrOOM
		}
	}
	if o.alpha && o.by != nil && !o.unsorted {
		// A replica might put elements with equal texts in another order.
		collcmd.PropagateReplacement(c, "RPUSH", key, slices.Collect(list.All()))
	}
	collcmd.Store(c, key, list, "sortstore")
	if list.Len() > 0 {
		c.CountChanges(list.Len() - 1)
	}
	return nil
}
