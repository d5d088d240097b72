// Package bitcmd implements the commands that treat a string as an array of
// bits, or of integers of any width. A write that leaves the string as it was
// is no change: it is neither announced nor propagated.
package bitcmd

import (
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Commands lists the family.
func Commands() []engine.Command {
	const (
		read = command.ReadOnly
		grow = command.Write | command.DenyOOM
		fast = command.Fast
	)
	var (
		reads    = command.KeyAt(1, command.Reads)
		combines = append(command.KeyAt(2, command.Writes), command.KeyRange(3, -1, command.Reads)...)
	)
	rows := []engine.Command{
		{Name: "getbit", Arity: 3, Flags: read | fast, Keys: reads, Run: getbit},
		{Name: "setbit", Arity: 4, Flags: grow, Keys: command.KeyAt(1, command.Updates), Run: setbit},
		{Name: "bitcount", Arity: -2, Flags: read, Keys: reads, Run: bitcount},
		{Name: "bitpos", Arity: -3, Flags: read, Keys: reads, Run: bitpos},
		{Name: "bitop", Arity: -4, Flags: grow, Keys: combines, Run: bitop},

		{Name: "bitfield", Arity: -2, Flags: grow, Keys: command.VariableKeyAt(1, bitfieldAccess), Run: bitfield},
		{Name: "bitfield_ro", Arity: -2, Flags: read | fast, Keys: reads, Run: bitfield},
	}
	for i := range rows {
		rows[i].ACL = command.CatBitmap
	}
	return rows
}
