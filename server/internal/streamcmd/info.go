package streamcmd

import (
	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// defaultInfoCount bounds each list in XINFO STREAM FULL.
const defaultInfoCount = 10

// inspect makes a subcommand of XINFO, whose stream must exist.
func inspect(describe func(*engine.Call, *collection.Stream) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		stream, err := readStream(c, c.Args[2])
		if err != nil {
			return err
		}
		if stream == nil {
			return engine.ErrNoSuchKey
		}
		return describe(c, stream)
	}
}

// parseInfoCount reads "FULL [COUNT n]". It returns 0 for the short form.
func parseInfoCount(c *engine.Call) (int64, error) {
	switch words := c.Args[3:]; {
	case len(words) == 0:
		return 0, nil
	case len(words) == 1 && resp.Is(words[0], "full"):
		return defaultInfoCount, nil
	case len(words) != 3 || !resp.Is(words[0], "full") || !resp.Is(words[1], "count"):
		return 0, c.UsageError()
	}
	count, err := engine.ParseInt(c.Args[5])
	switch {
	case count < 0:
		count = defaultInfoCount
	case count == 0:
		count = unlimited
	}
	return count, err
}

func infoStream(c *engine.Call, stream *collection.Stream) error {
	count, err := parseInfoCount(c)
	if err != nil {
		return err
	}
	m := c.Out.StartMap()
	m.Key("length").Count(stream.Len())
	// The index of the blocks is one array: a root above a leaf for each.
	m.Key("radix-tree-keys").Count(stream.BlockCount())
	m.Key("radix-tree-nodes").Count(stream.BlockCount() + 1)
	writeID(m.Key("last-generated-id"), stream.LastID)
	writeID(m.Key("max-deleted-entry-id"), stream.MaxDeletedID)
	m.Key("entries-added").Int(stream.EntriesAdded)
	writeID(m.Key("recorded-first-entry-id"), stream.FirstID())
	if count == 0 {
		m.Key("groups").Count(stream.GroupCount())
		writeEntryAt(m.Key("first-entry"), stream, stream.FirstID())
		writeEntryAt(m.Key("last-entry"), stream, stream.TopID())
	} else {
		writeArray(m.Key("entries"), entriesAfter(stream, collection.StreamID{}), count, writeEntry)
		m.Key("groups").Array(stream.GroupCount())
		for g := range stream.Groups() {
			writeFullGroup(c.Out, g, count)
		}
	}
	m.End()
	return nil
}

func writeEntryAt(out *resp.Writer, stream *collection.Stream, id collection.StreamID) {
	if entry, ok := stream.Get(id); ok {
		writeEntry(out, entry)
	} else {
		out.Null()
	}
}

func writeFullGroup(out *resp.Writer, g *collection.StreamGroup, count int64) {
	m := out.StartMap()
	m.Key("name").BulkString(g.Name())
	writeProgress(&m, g)
	m.Key("pel-count").Count(g.Pending().Len())
	writeArray(m.Key("pending"), g.Pending().All(), count, func(out *resp.Writer, p *collection.PendingEntry) {
		out.Array(4)
		writeID(out, p.ID())
		out.BulkString(p.Owner().Name())
		out.Int(p.DeliveryTime)
		out.Int(p.DeliveryCount)
	})
	m.Key("consumers").Array(g.ConsumerCount())
	for consumer := range g.Consumers() {
		writeFullConsumer(out, consumer, count)
	}
	m.End()
}

func writeFullConsumer(out *resp.Writer, consumer *collection.StreamConsumer, count int64) {
	m := out.StartMap()
	m.Key("name").BulkString(consumer.Name())
	m.Key("seen-time").Int(consumer.SeenTime)
	m.Key("pel-count").Count(consumer.Pending().Len())
	writeArray(m.Key("pending"), consumer.Pending().All(), count, func(out *resp.Writer, p *collection.PendingEntry) {
		out.Array(3)
		writeID(out, p.ID())
		out.Int(p.DeliveryTime)
		out.Int(p.DeliveryCount)
	})
	m.End()
}

// writeProgress writes the fields that say how far a group has read.
func writeProgress(m *resp.OpenMap, g *collection.StreamGroup) {
	writeID(m.Key("last-delivered-id"), g.LastID)
	writeIfKnown(m.Key("entries-read"), g.EntriesRead, g.EntriesRead != collection.UnknownEntriesRead)
	lag, known := g.Lag()
	writeIfKnown(m.Key("lag"), lag, known)
}

func writeIfKnown(out *resp.Writer, n int64, known bool) {
	if known {
		out.Int(n)
	} else {
		out.Null()
	}
}

func infoGroups(c *engine.Call, stream *collection.Stream) error {
	c.Out.Array(stream.GroupCount())
	for g := range stream.Groups() {
		m := c.Out.StartMap()
		m.Key("name").BulkString(g.Name())
		m.Key("consumers").Count(g.ConsumerCount())
		m.Key("pending").Count(g.Pending().Len())
		writeProgress(&m, g)
		m.End()
	}
	return nil
}

func infoConsumers(c *engine.Call, stream *collection.Stream) error {
	g := stream.Group(string(c.Args[3]))
	if g == nil {
		return noSuchGroup(c.Args[2], c.Args[3])
	}
	c.Out.Array(g.ConsumerCount())
	for consumer := range g.Consumers() {
		m := c.Out.StartMap()
		m.Key("name").BulkString(consumer.Name())
		m.Key("pending").Count(consumer.Pending().Len())
		m.Key("idle").Int(idleTime(c, consumer.SeenTime))
		m.End()
	}
	return nil
}
