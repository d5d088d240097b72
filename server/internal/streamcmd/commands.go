// Package streamcmd implements the commands on streams and their consumer
// groups.
//
// What depends on the clock or on the size of blocks is propagated by its
// outcome: XADD with its ID, a trim as the exact length that it left, and each
// delivery as an XCLAIM that states the whole of it.
package streamcmd

import (
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/engine"
)

const (
	read  = command.ReadOnly
	write = command.Write
	grow  = command.Write | command.DenyOOM
	fast  = command.Fast
	block = command.Blocking
)

// Commands lists the family.
func Commands() []engine.Command {
	reads, writes := command.KeyAt(1, command.Reads), command.KeyAt(1, command.Writes)
	rows := categorized([]engine.Command{
		{Name: "xadd", Arity: -5, Flags: grow | fast, Keys: writes, Run: xadd},
		{Name: "xdel", Arity: -3, Flags: write | fast, Keys: writes, Run: xdel},
		{Name: "xtrim", Arity: -4, Flags: write, Keys: writes, Run: xtrim},
		{Name: "xsetid", Arity: -3, Flags: grow | fast, Keys: writes, Run: xsetid},

		{Name: "xlen", Arity: 2, Flags: read | fast, Keys: command.KeyAt(1, command.Metadata), Run: xlen},
		{Name: "xrange", Arity: -4, Flags: read, Keys: reads, Run: xrange},
		{Name: "xrevrange", Arity: -4, Flags: read, Keys: reads, Run: xrevrange},
		{Name: "xread", Arity: -4, Flags: read | block, Keys: streamsFrom(1), Run: xread},

		{Name: "xreadgroup", Arity: -7, Flags: write | block, Keys: streamsFrom(4), Run: xreadgroup},
		{Name: "xack", Arity: -4, Flags: write | fast, Keys: writes, Run: xack},
		{Name: "xpending", Arity: -3, Flags: read, Keys: reads, Run: xpending},
		{Name: "xclaim", Arity: -6, Flags: write | fast, Keys: writes, Run: xclaim},
		{Name: "xautoclaim", Arity: -6, Flags: write | fast, Keys: writes, Run: xautoclaim},
	})
	return append(rows, containers()...)
}

func containers() []engine.Command {
	reads, writes := command.KeyAt(2, command.Reads), command.KeyAt(2, command.Writes)
	return []engine.Command{
		{Name: "xgroup", Arity: -2, Subcommands: categorized([]engine.Command{
			{Name: "create", Arity: -5, Flags: grow, Keys: writes, Run: groupCreate},
			{Name: "setid", Arity: -5, Flags: write, Keys: writes, Run: groupSetID},
			{Name: "destroy", Arity: 4, Flags: write, Keys: writes, Run: groupDestroy},
			{Name: "createconsumer", Arity: 5, Flags: grow, Keys: writes, Run: groupCreateConsumer},
			{Name: "delconsumer", Arity: 5, Flags: write, Keys: writes, Run: groupDelConsumer},
		})},
		{Name: "xinfo", Arity: -2, Subcommands: categorized([]engine.Command{
			{Name: "stream", Arity: -3, Flags: read, Keys: reads, Run: inspect(infoStream)},
			{Name: "groups", Arity: 3, Flags: read, Keys: reads, Run: inspect(infoGroups)},
			{Name: "consumers", Arity: 4, Flags: read, Keys: reads, Run: inspect(infoConsumers)},
		})},
	}
}

func categorized(rows []engine.Command) []engine.Command {
	for i := range rows {
		rows[i].ACL = command.CatStream
	}
	return rows
}
