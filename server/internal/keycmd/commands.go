// Package keycmd implements the commands that work on keys of any type, on
// their expiry, and on whole databases.
package keycmd

import (
	"slices"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/expiry"
)

const (
	read  = command.ReadOnly
	write = command.Write
	grow  = command.Write | command.DenyOOM
	fast  = command.Fast

	dangerous = command.CatDangerous
)

// Commands lists the family.
func Commands() []engine.Command {
	rows := slices.Concat(keyCommands(), expiryCommands(), databaseCommands())
	for i := range rows {
		rows[i].ACL |= command.CatKeyspace
	}
	return append(rows, objectCommand(), engine.Command{
		Name: "select", Arity: 2, Flags: command.Loading | command.Stale | fast, ACL: command.CatConnection, Run: selectDB,
	})
}

func keyCommands() []engine.Command {
	var (
		inspects = command.KeyRange(1, -1, command.Metadata)
		deletes  = command.KeyRange(1, -1, command.Writes)
		target   = command.KeyAt(2, command.Writes)
		renames  = append(command.KeyAt(1, command.Updates), target...)
		copies   = append(command.KeyAt(1, command.Reads), target...)
		restores = command.KeyAt(1, command.Writes)
	)
	return []engine.Command{
		{Name: "del", Arity: -2, Flags: write, Keys: deletes, Run: del},
		{Name: "unlink", Arity: -2, Flags: write | fast, Keys: deletes, Run: del},
		{Name: "exists", Arity: -2, Flags: read | fast, Keys: inspects, Run: countKeys((*engine.Call).Peek)},
		{Name: "touch", Arity: -2, Flags: read | fast, Keys: inspects, Run: countKeys((*engine.Call).Lookup)},
		{Name: "type", Arity: 2, Flags: read | fast, Keys: command.KeyAt(1, command.Metadata), Run: typeOf},
		{Name: "rename", Arity: 3, Flags: write, Keys: renames, Run: rename},
		{Name: "renamenx", Arity: 3, Flags: write | fast, Keys: renames, Run: renamenx},
		{Name: "move", Arity: 3, Flags: write | fast, Keys: command.KeyAt(1, command.Updates), Run: move},
		{Name: "copy", Arity: -3, Flags: grow, Keys: copies, Run: copyKey},

		{Name: "dump", Arity: 2, Flags: read, Keys: command.KeyAt(1, command.Reads), Run: dump},
		{Name: "restore", Arity: -4, Flags: grow, ACL: dangerous, Keys: restores, Run: restore},
		{Name: "restore-asking", Arity: -4, Flags: grow | command.Asking, ACL: dangerous, Keys: restores, Run: restore},
		{Name: "migrate", Arity: -6, Flags: write, ACL: dangerous, Keys: migrateKeys(), Run: migrate},
	}
}

func expiryCommands() []engine.Command {
	reads, writes := command.KeyAt(1, command.Reads), command.KeyAt(1, command.Writes)
	return []engine.Command{
		{Name: "expire", Arity: -3, Flags: write | fast, Keys: writes, Run: expire(expiry.Seconds)},
		{Name: "pexpire", Arity: -3, Flags: write | fast, Keys: writes, Run: expire(expiry.Millis)},
		{Name: "expireat", Arity: -3, Flags: write | fast, Keys: writes, Run: expire(expiry.UnixSeconds)},
		{Name: "pexpireat", Arity: -3, Flags: write | fast, Keys: writes, Run: expire(expiry.UnixMillis)},
		{Name: "persist", Arity: 2, Flags: write | fast, Keys: writes, Run: persist},
		{Name: "ttl", Arity: 2, Flags: read | fast, Keys: reads, Run: ttl(expiry.Seconds)},
		{Name: "pttl", Arity: 2, Flags: read | fast, Keys: reads, Run: ttl(expiry.Millis)},
		{Name: "expiretime", Arity: 2, Flags: read | fast, Keys: reads, Run: ttl(expiry.UnixSeconds)},
		{Name: "pexpiretime", Arity: 2, Flags: read | fast, Keys: reads, Run: ttl(expiry.UnixMillis)},
	}
}

func databaseCommands() []engine.Command {
	return []engine.Command{
		{Name: "dbsize", Arity: 1, Flags: read | fast, Run: dbsize},
		{Name: "randomkey", Arity: 1, Flags: read, Run: randomkey},
		{Name: "keys", Arity: 2, Flags: read, ACL: dangerous, Run: keys},
		{Name: "scan", Arity: -2, Flags: read, Run: scan},
		{Name: "swapdb", Arity: 3, Flags: write | fast, ACL: dangerous, Run: swapdb},
		{Name: "flushdb", Arity: -1, Flags: write, ACL: dangerous, Run: flush((*engine.Call).Flush)},
		{Name: "flushall", Arity: -1, Flags: write, ACL: dangerous, Run: flush((*engine.Call).FlushAll)},
	}
}
