// Package stringcmd implements the commands on strings and on the counters
// that strings hold. GET, and a SET or INCR whose result fits the memory of the
// old value, allocate nothing.
package stringcmd

import (
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/expiry"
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
		reads   = command.KeyAt(1, command.Reads)
		writes  = command.KeyAt(1, command.Writes)
		updates = command.KeyAt(1, command.Updates)
		pairs   = []command.Keys{{First: 1, Last: -1, Step: 2, Access: command.Writes}}
	)
	rows := []engine.Command{
		{Name: "get", Arity: 2, Flags: read | fast, Keys: reads, Run: get},
		{Name: "mget", Arity: -2, Flags: read | fast, Keys: command.KeyRange(1, -1, command.Reads), Run: mget},
		{Name: "getdel", Arity: 2, Flags: write | fast, Keys: updates, Run: getdel},
		{Name: "getex", Arity: -2, Flags: write | fast, Keys: updates, Run: getex},

		{Name: "set", Arity: -3, Flags: grow, Keys: command.VariableKeyAt(1, setAccess), Run: set},
		{Name: "setnx", Arity: 3, Flags: grow | fast, Keys: writes, Run: msetnx},
		{Name: "setex", Arity: 4, Flags: grow, Keys: writes, Run: setWithExpiry(expiry.Seconds)},
		{Name: "psetex", Arity: 4, Flags: grow, Keys: writes, Run: setWithExpiry(expiry.Millis)},
		{Name: "getset", Arity: 3, Flags: grow | fast, Keys: updates, Run: getset},
		{Name: "mset", Arity: -3, Flags: grow, Keys: pairs, Run: mset},
		{Name: "msetnx", Arity: -3, Flags: grow, Keys: pairs, Run: msetnx},

		{Name: "strlen", Arity: 2, Flags: read | fast, Keys: command.KeyAt(1, command.Metadata), Run: strlen},
		{Name: "getrange", Arity: 4, Flags: read, Keys: reads, Run: getrange},
		{Name: "substr", Arity: 4, Flags: read, Keys: reads, Run: getrange},
		{Name: "setrange", Arity: 4, Flags: grow, Keys: writes, Run: setrange},
		{Name: "append", Arity: 3, Flags: grow | fast, Keys: writes, Run: appendString},
		{Name: "lcs", Arity: -3, Flags: read, Keys: command.KeyRange(1, 2, command.Reads), Run: lcs},

		{Name: "incr", Arity: 2, Flags: grow | fast, Keys: updates, Run: incr},
		{Name: "decr", Arity: 2, Flags: grow | fast, Keys: updates, Run: decr},
		{Name: "incrby", Arity: 3, Flags: grow | fast, Keys: updates, Run: incrby},
		{Name: "decrby", Arity: 3, Flags: grow | fast, Keys: updates, Run: decrby},
		{Name: "incrbyfloat", Arity: 3, Flags: grow | fast, Keys: updates, Run: incrbyfloat},
	}
	for i := range rows {
		rows[i].ACL = command.CatString
	}
	return rows
}
