// Package sortcmd implements SORT and SORT_RO. ALPHA compares bytes, as Redis
// does in the C locale.
package sortcmd

import (
	"slices"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Commands lists the family.
func Commands() []engine.Command {
	const categories = command.CatList | command.CatSet | command.CatSortedSet | command.CatDangerous
	// The keys behind BY and GET cannot be told from the words.
	reads := append(command.KeyAt(1, command.Reads), command.Keys{
		Find: func([][]byte) []command.Key { return nil }, Access: command.Reads,
	})
	stores := slices.Concat(reads, []command.Keys{{Find: findDestination, Access: command.Writes}})
	return []engine.Command{
		{Name: "sort", Arity: -2, Flags: command.Write | command.DenyOOM, ACL: categories, Keys: stores, Run: sort},
		{Name: "sort_ro", Arity: -2, Flags: command.ReadOnly, ACL: categories, Keys: reads, Run: sort},
	}
}

func findDestination(args [][]byte) []command.Key {
	if o, _ := parseOptions(args, rights{store: true, anyKey: true}); o.storeAt != 0 {
		return []command.Key{{Index: o.storeAt, Access: command.Writes}}
	}
	return nil
}
