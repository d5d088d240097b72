// Package hllcmd implements the HyperLogLog commands. A sketch is a string that
// any client can read or overwrite, so each command checks it, and leaves the
// bytes that Redis would.
package hllcmd

import (
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Commands lists the family.
func Commands() []engine.Command {
	const (
		count = command.ReadOnly | command.MayReplicate
		grow  = command.Write | command.DenyOOM
		fast  = command.Fast
		admin = command.Admin
	)
	merges := append(command.KeyAt(1, command.Updates), command.KeyRange(2, -1, command.Reads)...)
	rows := []engine.Command{
		{Name: "pfadd", Arity: -2, Flags: grow | fast, Keys: command.KeyAt(1, command.Writes), Run: pfadd},
		{Name: "pfcount", Arity: -2, Flags: count, Keys: command.KeyRange(1, -1, command.Reads), Run: pfcount},
		{Name: "pfmerge", Arity: -2, Flags: grow, Keys: merges, Run: pfmerge},

		{Name: "pfdebug", Arity: 3, Flags: grow | admin, Keys: command.KeyAt(2, command.Reads), Run: pfdebug},
		{Name: "pfselftest", Arity: 1, Flags: admin, Run: pfselftest},
	}
	for i := range rows {
		rows[i].ACL = command.CatHyperLogLog
	}
	return rows
}
