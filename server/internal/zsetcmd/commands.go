// Package zsetcmd implements the commands on sorted sets. Every range, be it of
// scores or of members, first becomes a range of ranks, so that counting it or
// skipping into it takes logarithmic time.
package zsetcmd

import (
	"slices"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
)

const (
	read  = command.ReadOnly
	write = command.Write
	grow  = command.Write | command.DenyOOM
	fast  = command.Fast
)

// Commands lists the family.
func Commands() []engine.Command {
	rows := slices.Concat(memberCommands(), rangeCommands(), popCommands(), algebraCommands())
	for i := range rows {
		rows[i].ACL = command.CatSortedSet
	}
	return rows
}

func memberCommands() []engine.Command {
	var (
		inspects = command.KeyAt(1, command.Metadata)
		reads    = command.KeyAt(1, command.Reads)
		writes   = command.KeyAt(1, command.Writes)
		updates  = command.KeyAt(1, command.Updates)
	)
	return []engine.Command{
		{Name: "zadd", Arity: -4, Flags: grow | fast, Keys: writes, Run: zadd},
		{Name: "zincrby", Arity: 4, Flags: grow | fast, Keys: updates, Run: zincrby},
		{Name: "zrem", Arity: -3, Flags: write | fast, Keys: writes, Run: collcmd.Remove[*collection.SortedSet]},
		{Name: "zcard", Arity: 2, Flags: read | fast, Keys: inspects, Run: collcmd.Length[*collection.SortedSet]},
		{Name: "zscore", Arity: 3, Flags: read | fast, Keys: reads, Run: zscore},
		{Name: "zmscore", Arity: -3, Flags: read | fast, Keys: reads, Run: zmscore},
		{Name: "zrank", Arity: 3, Flags: read | fast, Keys: reads, Run: zrank(ascending)},
		{Name: "zrevrank", Arity: 3, Flags: read | fast, Keys: reads, Run: zrank(descending)},
		{Name: "zscan", Arity: -3, Flags: read, Keys: reads, Run: zscan},
		{Name: "zrandmember", Arity: -2, Flags: read, Keys: reads, Run: zrandmember},
	}
}

func rangeCommands() []engine.Command {
	var (
		reads  = command.KeyAt(1, command.Reads)
		writes = command.KeyAt(1, command.Writes)
		stores = slices.Concat(writes, command.KeyAt(2, command.Reads))
	)
	return []engine.Command{
		{Name: "zrange", Arity: -4, Flags: read, Keys: reads, Run: zrange},
		{Name: "zrangestore", Arity: -5, Flags: grow, Keys: stores, Run: zrangestore},
		{Name: "zrevrange", Arity: -4, Flags: read, Keys: reads, Run: fixedRange(byRank, descending)},
		{Name: "zrangebyscore", Arity: -4, Flags: read, Keys: reads, Run: fixedRange(byScore, ascending)},
		{Name: "zrevrangebyscore", Arity: -4, Flags: read, Keys: reads, Run: fixedRange(byScore, descending)},
		{Name: "zrangebylex", Arity: -4, Flags: read, Keys: reads, Run: fixedRange(byMember, ascending)},
		{Name: "zrevrangebylex", Arity: -4, Flags: read, Keys: reads, Run: fixedRange(byMember, descending)},
		{Name: "zcount", Arity: 4, Flags: read | fast, Keys: reads, Run: countRange(byScore)},
		{Name: "zlexcount", Arity: 4, Flags: read | fast, Keys: reads, Run: countRange(byMember)},
		{Name: "zremrangebyrank", Arity: 4, Flags: write, Keys: writes, Run: removeRange(byRank)},
		{Name: "zremrangebyscore", Arity: 4, Flags: write, Keys: writes, Run: removeRange(byScore)},
		{Name: "zremrangebylex", Arity: 4, Flags: write, Keys: writes, Run: removeRange(byMember)},
	}
}

func popCommands() []engine.Command {
	const waits = command.Blocking | command.NoScript
	updates, awaits := command.KeyAt(1, command.Updates), command.KeyRange(1, -2, command.Updates)
	counted := func(at int) []command.Keys { return []command.Keys{{Count: at, Access: command.Updates}} }
	return []engine.Command{
		{Name: "zpopmin", Arity: -2, Flags: write | fast, Keys: updates, Run: lowest.pop},
		{Name: "zpopmax", Arity: -2, Flags: write | fast, Keys: updates, Run: highest.pop},
		{Name: "bzpopmin", Arity: -3, Flags: write | fast | waits, Keys: awaits, Run: lowest.blockingPop},
		{Name: "bzpopmax", Arity: -3, Flags: write | fast | waits, Keys: awaits, Run: highest.blockingPop},
		{Name: "zmpop", Arity: -4, Flags: write, Keys: counted(1), Run: zmpop},
		{Name: "bzmpop", Arity: -5, Flags: write | command.Blocking, Keys: counted(2), Run: bzmpop},
	}
}

func algebraCommands() []engine.Command {
	var (
		combines = []command.Keys{{Count: 1, Access: command.Reads}}
		stores   = append(command.KeyAt(1, command.Writes), command.Keys{Count: 2, Access: command.Reads})
	)
	return []engine.Command{
		{Name: "zunion", Arity: -3, Flags: read, Keys: combines, Run: combine(union, weighting)},
		{Name: "zinter", Arity: -3, Flags: read, Keys: combines, Run: combine(intersection, weighting)},
		{Name: "zdiff", Arity: -3, Flags: read, Keys: combines, Run: combine(difference, noOptions)},
		{Name: "zunionstore", Arity: -4, Flags: grow, Keys: stores, Run: store(union, weighting)},
		{Name: "zinterstore", Arity: -4, Flags: grow, Keys: stores, Run: store(intersection, weighting)},
		{Name: "zdiffstore", Arity: -4, Flags: grow, Keys: stores, Run: store(difference, noOptions)},
		{Name: "zintercard", Arity: -3, Flags: read, Keys: combines, Run: zintercard},
	}
}
