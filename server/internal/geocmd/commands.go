// Package geocmd implements the commands that keep places in a sorted set. What
// they write enters the replication stream as ZADD, because another processor or
// library might compute other last digits.
package geocmd

import (
	"slices"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Commands lists the family.
func Commands() []engine.Command {
	const (
		read = command.ReadOnly
		grow = command.Write | command.DenyOOM
	)
	var (
		reads  = command.KeyAt(1, command.Reads)
		writes = command.KeyAt(1, command.Writes)
		stores = slices.Concat(writes, command.KeyAt(2, command.Reads))
	)
	rows := []engine.Command{
		{Name: "geoadd", Arity: -5, Flags: grow, Keys: writes, Run: geoadd},
		{Name: "geopos", Arity: -2, Flags: read, Keys: reads, Run: geopos},
		{Name: "geohash", Arity: -2, Flags: read, Keys: reads, Run: geohash},
		{Name: "geodist", Arity: -4, Flags: read, Keys: reads, Run: geodist},

		{Name: "geosearch", Arity: -7, Flags: read, Keys: reads, Run: geosearch},
		{Name: "geosearchstore", Arity: -8, Flags: grow, Keys: stores, Run: geosearchstore},
		{Name: "georadius", Arity: -6, Flags: grow, Keys: radiusKeys(6), Run: georadius},
		{Name: "georadius_ro", Arity: -6, Flags: read, Keys: reads, Run: georadius},
		{Name: "georadiusbymember", Arity: -5, Flags: grow, Keys: radiusKeys(5), Run: georadiusbymember},
		{Name: "georadiusbymember_ro", Arity: -5, Flags: read, Keys: reads, Run: georadiusbymember},
	}
	for i := range rows {
		rows[i].ACL = command.CatGeo
	}
	return rows
}

// radiusKeys describes a command that may name a destination among the options
// that start at the given word. The last one named counts.
func radiusKeys(firstOption int) []command.Keys {
	find := func(args [][]byte) (keys []command.Key) {
		for i := firstOption; i+1 < len(args); i++ {
			if resp.Is(args[i], "store") || resp.Is(args[i], "storedist") {
				i++
				keys = []command.Key{{Index: i, Access: command.Writes}}
			}
		}
		return keys
	}
	return append(command.KeyAt(1, command.Reads), command.Keys{Find: find, Access: command.Writes})
}
