// Package hashcmd implements the commands on hashes.
package hashcmd

import (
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
	)
	rows := []engine.Command{
		{Name: "hset", Arity: -4, Flags: grow | fast, Keys: writes, Run: hset},
		{Name: "hmset", Arity: -4, Flags: grow | fast, Keys: writes, Run: hmset},
		{Name: "hsetnx", Arity: 4, Flags: grow | fast, Keys: writes, Run: hsetnx},
		{Name: "hdel", Arity: -3, Flags: write | fast, Keys: writes, Run: collcmd.Remove[*collection.Hash]},
		{Name: "hincrby", Arity: 4, Flags: grow | fast, Keys: updates, Run: hincrby},
		{Name: "hincrbyfloat", Arity: 4, Flags: grow | fast, Keys: updates, Run: hincrbyfloat},

		{Name: "hget", Arity: 3, Flags: read | fast, Keys: reads, Run: hget},
		{Name: "hmget", Arity: -3, Flags: read | fast, Keys: reads, Run: hmget},
		{Name: "hexists", Arity: 3, Flags: read | fast, Keys: inspects, Run: hexists},
		{Name: "hstrlen", Arity: 3, Flags: read | fast, Keys: inspects, Run: hstrlen},
		{Name: "hlen", Arity: 2, Flags: read | fast, Keys: inspects, Run: collcmd.Length[*collection.Hash]},
		{Name: "hkeys", Arity: 2, Flags: read, Keys: reads, Run: hkeys},
		{Name: "hvals", Arity: 2, Flags: read, Keys: reads, Run: hvals},
		{Name: "hgetall", Arity: 2, Flags: read, Keys: reads, Run: hgetall},
		{Name: "hscan", Arity: -3, Flags: read, Keys: reads, Run: hscan},
		{Name: "hrandfield", Arity: -2, Flags: read, Keys: reads, Run: hrandfield},
	}
	for i := range rows {
		rows[i].ACL = command.CatHash
	}
	return rows
}
