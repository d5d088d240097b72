package rdb

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/picket-ha/picket/internal/collection"
)

// A stream is stored as nodes. Each is a base ID and a listpack:
//
//	live deleted n name1 .. nameN 0           once: counts, and the usual names
//	flags ms seq value1 .. valueN total       an entry that has those names
//	flags ms seq n name1 value1 .. total      any other entry
//
// ms and seq are differences from the base; total counts the entry's elements
// before it.
const (
	entryDeleted   = 1
	entrySameNames = 2
	idSize         = 16
	// maxNameReuse bounds how many times its own size a node may expand to by
	// repeating its names. Redis's default limits allow about 50, and the bound
	// on a block of ours less than 200.
	maxNameReuse = 1024
)

func (e *encoder) stream(s *collection.Stream) {
	e.count(s.BlockCount())
	var node packer
	for block := range s.Blocks() {
		base := packNode(&node, block)
		e.count(idSize)
		e.rawID(base)
		e.string(node.finish())
	}
	e.count(s.Len())
	e.id(s.LastID)
	e.id(s.FirstID())
	e.id(s.MaxDeletedID)
	e.length(uint64(s.EntriesAdded))
	e.count(s.GroupCount())
	for group := range s.Groups() {
		e.group(group)
	}
}

// packNode packs a block, taking the base and the names from its first entry.
func packNode(p *packer, block iter.Seq[collection.StreamEntry]) (base collection.StreamID) {
	entries := slices.Collect(block)
	var names [][]byte
	for name := range entries[0].Fields() {
		names = append(names, name)
	}
	p.reset()
	p.number(int64(len(entries)))
	p.number(0)
	p.number(int64(len(names)))
	for _, name := range names {
		p.text(name)
	}
	p.number(0)
	for _, entry := range entries {
		packEntry(p, entry, entries[0].ID, hasNames(entry, names))
	}
	return entries[0].ID
}

func packEntry(p *packer, entry collection.StreamEntry, base collection.StreamID, sameNames bool) {
	start, flags := p.count, int64(0)
	if sameNames {
		flags = entrySameNames
	}
	p.number(flags)
	p.number(int64(entry.ID.Ms - base.Ms))
	p.number(int64(entry.ID.Seq - base.Seq))
	if !sameNames {
		p.number(int64(entry.Len()))
	}
	for name, value := range entry.Fields() {
		if !sameNames {
			p.text(name)
		}
		p.text(value)
	}
	p.number(int64(p.count - start))
}

func hasNames(entry collection.StreamEntry, names [][]byte) bool {
	if entry.Len() != len(names) {
		return false
	}
	for name := range entry.Fields() {
		if !bytes.Equal(name, names[0]) {
			return false
		}
		names = names[1:]
	}
	return true
}

func (e *encoder) group(g *collection.StreamGroup) {
	e.string([]byte(g.Name()))
	e.id(g.LastID)
	e.length(uint64(g.EntriesRead))
	e.count(g.Pending().Len())
	for p := range g.Pending().All() {
		e.rawID(p.ID())
		e.fixed64(uint64(p.DeliveryTime))
		e.length(uint64(p.DeliveryCount))
	}
	e.count(g.ConsumerCount())
	for c := range g.Consumers() {
		e.string([]byte(c.Name()))
		e.fixed64(uint64(c.SeenTime))
		e.count(c.Pending().Len())
		for p := range c.Pending().All() {
			e.rawID(p.ID())
		}
	}
}

func (e *encoder) id(id collection.StreamID) {
	e.length(id.Ms)
	e.length(id.Seq)
}

func (e *encoder) rawID(id collection.StreamID) {
	e.makeRoom(idSize)
	e.buf = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(e.buf, id.Ms), id.Seq)
}
