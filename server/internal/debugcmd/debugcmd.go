// Package debugcmd implements DEBUG, which tests use to look into a node and to
// disturb it.
package debugcmd

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Node is what DEBUG needs beyond the engine. Its methods run under the lock.
type Node interface {
	// Reload replaces the data by that in the snapshot file, saved first if so asked.
	Reload(save bool) error
	// ReloadLog replaces the data by that in the append-only file.
	ReloadLog() error
	// InGroup reports whether others count on its data being what its stream says.
	InGroup() bool
	// RewriteConfig writes every setting to the config file.
	RewriteConfig() error
	// Disown takes a replication id that is related to no other.
	Disown()
	UnrestrictScripts(on bool)
}

// subcommand takes from least to most arguments after its name.
type subcommand struct {
	name, help  string
	least, most int
	run         func(c *engine.Call) error
}

const many = 1 << 30

// Commands returns the family. DEBUG is one row, as in Redis, so that an ACL
// rule covers all of it.
func Commands(node Node) []engine.Command {
	table := subcommands(node)
	run := func(c *engine.Call) error {
		if len(c.Args) == 2 && resp.Is(c.Args[1], "help") {
			return help(c, table)
		}
		at := slices.IndexFunc(table, func(sub subcommand) bool { return resp.Is(c.Args[1], sub.name) })
		if given := len(c.Args) - 2; at < 0 || given < table[at].least || given > table[at].most {
			return c.UsageError()
		}
		return table[at].run(c)
	}
	const flags = command.Admin | command.NoScript | command.Loading | command.Stale | command.Protected
	return []engine.Command{{Name: "debug", Arity: -2, Flags: flags, Run: run}}
}

func subcommands(node Node) []subcommand {
	const noEffect = "Accepted, and has no effect."
	unreplicated := func(step func(*engine.Call) error) func(*engine.Call) error { return simply(offStream(node, step)) }
	return []subcommand{
		{"change-repl-id", "Take a new replication id, which forces full syncs.", 0, 0, simply(func(c *engine.Call) error {
			c.SealUnit()
			node.Disown()
			return nil
		})},
		{"config-rewrite-force-all", "CONFIG REWRITE, with every setting.", 0, 0, simply(func(*engine.Call) error { return node.RewriteConfig() })},
		{"digest", "A checksum of all data. It differs from the one that Redis computes.", 0, 0, digestAll},
		{"digest-value", "<key>...: a checksum of each value.", 0, many, digestValues},
		{"error", "<text>: reply with that error.", 1, 1, func(c *engine.Call) error { return resp.Error(c.Args[2]) }},
		{"loadaof", "Replace the data by that in the append-only file.", 0, 0, unreplicated(func(*engine.Call) error { return node.ReloadLog() })},
		{"log", "<text>: write to the log.", 1, 1, simply(writeLog)},
		{"object", "<key>: describe a value.", 1, 1, describeObject},
		{"populate", "<count> [prefix] [size]: create strings, on this node alone.", 1, 3, unreplicated(populate)},
		{"protocol", "<type>: reply with a sample of a RESP3 type.", 1, 1, sampleReply},
		{"reload", "[NOSAVE]: save, then replace the data by that in the snapshot file.", 0, 1, unreplicated(func(c *engine.Call) error {
			if len(c.Args) == 3 && !resp.Is(c.Args[2], "nosave") {
				return errors.New("DEBUG RELOAD only supports the NOSAVE option")
			}
			return node.Reload(len(c.Args) == 2)
		})},
		{"replicate", "<word>...: add a command to the replication stream without running it.", 1, many, simply(replicate)},
		{"set-active-expire", "<0|1>: whether keys expire without being looked up.", 1, 1, simply(func(c *engine.Call) error {
			c.Engine.PassiveExpiry = resp.Is(c.Args[2], "0")
			return nil
		})},
		{"set-disable-deny-scripts", "<0|1>: whether scripts may call any command.", 1, 1, simply(func(c *engine.Call) error {
			node.UnrestrictScripts(!resp.Is(c.Args[2], "0"))
			return nil
		})},
		{"sleep", "<seconds>: hold up every command.", 1, 1, simply(sleep)},
		// These tune parts of Redis that have no counterpart here.
		{"drop-cluster-packet-filter", noEffect, 1, 1, simply(nothing)},
		{"pause-cron", noEffect, 1, 1, simply(nothing)},
		{"quicklist-packed-threshold", noEffect, 1, 1, simply(nothing)},
		{"replybuffer", noEffect, 2, 2, simply(nothing)},
		{"set-skip-checksum-validation", noEffect, 1, 1, simply(nothing)},
	}
}

func help(c *engine.Call, table []subcommand) error {
	var lines []string
	for _, sub := range table {
		lines = append(lines, strings.ToUpper(sub.name), "    "+sub.help)
	}
	c.Help("debug", lines)
	return nil
}

// simply replies OK unless the step fails.
func simply(step func(*engine.Call) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if err := step(c); err != nil {
			return err
		}
		c.Out.OK()
		return nil
	}
}

// offStream guards a step that changes the data behind the stream's back.
func offStream(node Node, step func(*engine.Call) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if c.Engine.Standing().Loading {
			return engine.ErrLoading
		}
		if node.InGroup() {
			return errors.New("this DEBUG subcommand is not allowed in a group: it would change one member's data and not the others'")
		}
		c.SealUnit()
		c.PropagateNothing()
		return step(c)
	}
}

func nothing(c *engine.Call) error {
	c.Engine.Log.Warn("This DEBUG subcommand has no effect in Picket", "subcommand", string(c.Args[1]))
	return nil
}

func writeLog(c *engine.Call) error {
	c.Engine.Log.Warn("DEBUG LOG: " + string(c.Args[2]))
	return nil
}

func replicate(c *engine.Call) error {
	c.Propagate(c.Args[2:]...)
	return nil
}

func sleep(c *engine.Call) error {
	length, err := engine.ParseSeconds(c.Args[2])
	time.Sleep(length)
	return err
}

func describeObject(c *engine.Call) error {
	const dumpFraming = 11 // the type, the version and the checksum
	entry := c.Keyspace().Get(c.Args[2])
	if entry == nil {
		return engine.ErrNoSuchKey
	}
	c.Out.Status(fmt.Sprintf("Value at:0x0 refcount:1 encoding:%s serializedlength:%d lru:%d lru_seconds_idle:%d",
		entry.Encoding(), len(rdb.AppendDump(nil, entry))-dumpFraming, entry.Access(), entry.Access().Idle(c.Now())))
	return nil
}

func populate(c *engine.Call) error {
	count, err := engine.ParseCount(c.Args[2])
	prefix, size := "key", 0
	if len(c.Args) > 3 {
		prefix = string(c.Args[3])
	}
	if err == nil && len(c.Args) > 4 {
		size, err = engine.ParseCount(c.Args[4])
	}
	if err == nil && int64(size) > c.Settings().ProtoMaxBulkLen {
		err = errors.New("the size is larger than proto-max-bulk-len")
	}
	if err != nil {
		return err
	}
	keys, padded := c.Keyspace(), make([]byte, size)
	for i := range count {
		key, value := []byte(prefix+":"+strconv.Itoa(i)), []byte("value:"+strconv.Itoa(i))
		if size > 0 {
			copy(padded, value)
			value = padded
		}
		if keys.Get(key) == nil {
			c.SetString(key, value, 0)
			c.Changed(key, 0, "")
		}
	}
	return nil
}
