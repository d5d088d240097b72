// Package listcmd implements the commands on lists. One that may block enters
// the replication stream as the plain pop or move that it turned out to be.
package listcmd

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
		waits = command.Blocking | command.NoScript
	)
	var (
		inspects = command.KeyAt(1, command.Metadata)
		reads    = command.KeyAt(1, command.Reads)
		writes   = command.KeyAt(1, command.Writes)
		updates  = command.KeyAt(1, command.Updates)
		moves    = slices.Concat(updates, command.KeyAt(2, command.Writes))
		awaits   = command.KeyRange(1, -2, command.Updates)
	)
	counted := func(at int) []command.Keys { return []command.Keys{{Count: at, Access: command.Updates}} }
	rows := []engine.Command{
		{Name: "lpush", Arity: -3, Flags: grow | fast, Keys: writes, Run: left.push},
		{Name: "rpush", Arity: -3, Flags: grow | fast, Keys: writes, Run: right.push},
		{Name: "lpushx", Arity: -3, Flags: grow | fast, Keys: writes, Run: left.pushIfExists},
		{Name: "rpushx", Arity: -3, Flags: grow | fast, Keys: writes, Run: right.pushIfExists},

		{Name: "lpop", Arity: -2, Flags: write | fast, Keys: updates, Run: left.pop},
		{Name: "rpop", Arity: -2, Flags: write | fast, Keys: updates, Run: right.pop},
		{Name: "blpop", Arity: -3, Flags: write | waits, Keys: awaits, Run: left.blockingPop},
		{Name: "brpop", Arity: -3, Flags: write | waits, Keys: awaits, Run: right.blockingPop},
		{Name: "lmpop", Arity: -4, Flags: write, Keys: counted(1), Run: lmpop},
		{Name: "blmpop", Arity: -5, Flags: write | command.Blocking, Keys: counted(2), Run: blmpop},

		{Name: "lmove", Arity: 5, Flags: grow, Keys: moves, Run: lmove},
		{Name: "rpoplpush", Arity: 3, Flags: grow, Keys: moves, Run: rpoplpush},
		{Name: "blmove", Arity: 6, Flags: grow | waits, Keys: moves, Run: blmove},
		{Name: "brpoplpush", Arity: 4, Flags: grow | waits, Keys: moves, Run: brpoplpush},

		{Name: "llen", Arity: 2, Flags: read | fast, Keys: inspects, Run: collcmd.Length[*collection.List]},
		{Name: "lindex", Arity: 3, Flags: read, Keys: reads, Run: lindex},
		{Name: "lrange", Arity: 4, Flags: read, Keys: reads, Run: lrange},
		{Name: "lset", Arity: 4, Flags: grow, Keys: writes, Run: lset},
		{Name: "ltrim", Arity: 4, Flags: write, Keys: writes, Run: ltrim},

		{Name: "lpos", Arity: -3, Flags: read, Keys: reads, Run: lpos},
		{Name: "linsert", Arity: 5, Flags: grow, Keys: writes, Run: linsert},
		{Name: "lrem", Arity: 4, Flags: write, Keys: writes, Run: lrem},
	}
	for i := range rows {
		rows[i].ACL = command.CatList
	}
	return rows
}
