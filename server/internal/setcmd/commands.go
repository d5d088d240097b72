// Package setcmd implements the commands on sets.
package setcmd

import (
	"slices"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Commands lists the family.
func Commands() []engine.Command {
	const (
		read  = command.ReadOnly
		write = command.Write
		grow  = command.Write | command.DenyOOM
		fast  = command.Fast
	)
	var (
		inspects = command.KeyAt(1, command.Metadata)
		reads    = command.KeyAt(1, command.Reads)
		writes   = command.KeyAt(1, command.Writes)
		updates  = command.KeyAt(1, command.Updates)
		moves    = slices.Concat(updates, command.KeyAt(2, command.Writes))
		combines = command.KeyRange(1, -1, command.Reads)
		stores   = slices.Concat(writes, command.KeyRange(2, -1, command.Reads))
		counted  = []command.Keys{{Count: 1, Access: command.Reads}}
	)
	rows := []engine.Command{
		{Name: "sadd", Arity: -3, Flags: grow | fast, Keys: writes, Run: sadd},
		{Name: "srem", Arity: -3, Flags: write | fast, Keys: writes, Run: collcmd.Remove[*collection.Set]},
		{Name: "smove", Arity: 4, Flags: write | fast, Keys: moves, Run: smove},
		{Name: "scard", Arity: 2, Flags: read | fast, Keys: inspects, Run: collcmd.Length[*collection.Set]},
		{Name: "sismember", Arity: 3, Flags: read | fast, Keys: inspects, Run: sismember},
		{Name: "smismember", Arity: -3, Flags: read | fast, Keys: reads, Run: smismember},
		{Name: "smembers", Arity: 2, Flags: read, Keys: reads, Run: smembers},
		{Name: "sscan", Arity: -3, Flags: read, Keys: reads, Run: sscan},

		{Name: "spop", Arity: -2, Flags: write | fast, Keys: updates, Run: spop},
		{Name: "srandmember", Arity: -2, Flags: read, Keys: reads, Run: srandmember},

		{Name: "sinter", Arity: -2, Flags: read, Keys: combines, Run: combine(collcmd.Intersection)},
		{Name: "sunion", Arity: -2, Flags: read, Keys: combines, Run: sunion},
		{Name: "sdiff", Arity: -2, Flags: read, Keys: combines, Run: combine(collcmd.Difference)},
		{Name: "sinterstore", Arity: -3, Flags: grow, Keys: stores, Run: store(collcmd.Intersection)},
		{Name: "sunionstore", Arity: -3, Flags: grow, Keys: stores, Run: store(concatenation)},
		{Name: "sdiffstore", Arity: -3, Flags: grow, Keys: stores, Run: store(collcmd.Difference)},
		{Name: "sintercard", Arity: -3, Flags: read, Keys: counted, Run: sintercard},
	}
	for i := range rows {
		rows[i].ACL = command.CatSet
	}
	return rows
}
