package rdb

import (
	"encoding/binary"
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
)

var errStream = errors.New("damaged stream")

func (d *decoder) requireOfStream(sound bool) bool {
	if !sound {
		d.fail(errStream)
	}
	return d.err == nil
}

func (d *decoder) stream(code byte) *collection.Stream {
	s := new(collection.Stream)
	for nodes := d.length(); d.more(&nodes); {
		d.streamNode(s)
	}
	d.requireOfStream(d.length() == uint64(s.Len()))
	s.LastID = d.id()
	d.requireOfStream(!s.LastID.Less(s.TopID()))
	if code != typeStream1 {
		d.id() // the first ID, which the entries have told
		s.MaxDeletedID = d.id()
		s.EntriesAdded = int64(d.length())
	}
	for groups := d.length(); d.more(&groups); {
		d.group(s, code)
	}
	return s
}

// streamNode appends a node's entries to s as a block of their own.
func (d *decoder) streamNode(s *collection.Stream) {
	key := d.string(&d.first)
	if !d.requireOfStream(len(key) == idSize) {
		return
	}
	base := collection.StreamID{Ms: binary.BigEndian.Uint64(key), Seq: binary.BigEndian.Uint64(key[8:])}
	u := d.unpack(listpack)
	budget := maxNameReuse * len(u.rest)
	live, _ := u.number(), u.number()
	var names, fields [][]byte
	for n := u.number(); d.more(&n); {
		names = append(names, u.text())
	}
	d.requireOfStream(u.number() == 0)
	for limits := (collection.StreamLimits{Entries: 1}); u.more(); {
		flags := u.number()
		id := collection.StreamID{Ms: base.Ms + u.number(), Seq: base.Seq + u.number()}
		fields = u.entryFields(fields[:0], names, flags)
		for _, field := range fields {
			budget -= len(field)
		}
		if flags&entryDeleted == 0 && d.requireOfStream(s.LastID.Less(id) && len(fields) > 0 && budget >= 0) {
			s.Append(id, fields, limits)
			limits = collection.StreamLimits{}
			live--
		}
	}
	d.requireOfStream(live == 0)
}

// entryFields reads the rest of an entry and appends its names and values.
func (u *unpacker) entryFields(fields, names [][]byte, flags uint64) [][]byte {
	if flags&entrySameNames != 0 {
		for _, name := range names {
			fields = append(fields, name, u.text())
		}
	} else {
		for n := u.number(); u.d.more(&n); {
			fields = append(fields, u.text(), u.text())
		}
	}
	u.number()
	return fields
}

// text returns the next element as bytes that stay valid for the whole node.
func (u *unpacker) text() []byte { return u.next().bytes(new([]byte)) }

// number returns the next element, which must be a number, modulo 2^64.
func (u *unpacker) number() uint64 {
	e := u.next()
	if e.text != nil {
		var ok bool
		e.number, ok = resp.ParseInt(e.text)
		u.require(ok)
	}
	return uint64(e.number)
}

// A delivery is a pending entry whose consumer has not been read yet.
type delivery struct{ time, count int64 }

func (d *decoder) group(s *collection.Stream, code byte) {
	name, lastID := string(d.string(&d.first)), d.id()
	entriesRead := s.EntriesUpTo(lastID)
	if code != typeStream1 {
		entriesRead = int64(d.length())
	}
	g := s.CreateGroup(name, lastID, entriesRead)
	d.requireOfStream(g != nil)
	unowned := map[collection.StreamID]delivery{}
	for n := d.length(); d.more(&n); {
		before, id := len(unowned), d.rawID()
		unowned[id] = delivery{time: int64(d.littleEndian(8)), count: int64(d.length())}
		d.requireOfStream(len(unowned) > before)
	}
	for n := d.length(); d.more(&n); {
		d.consumer(g, unowned, code)
	}
	d.requireOfStream(len(unowned) == 0)
}

func (d *decoder) consumer(g *collection.StreamGroup, unowned map[collection.StreamID]delivery, code byte) {
	c := g.CreateConsumer(string(d.string(&d.first)), int64(d.littleEndian(8)))
	d.requireOfStream(c != nil)
	if code == typeStream3 {
		d.littleEndian(8) // when it last got an entry, which Redis 7.0 does not keep
	}
	for n := d.length(); d.more(&n); {
		id := d.rawID()
		if pending, ok := unowned[id]; d.requireOfStream(ok) {
			delete(unowned, id)
			p := g.Assign(id, c)
			p.DeliveryTime, p.DeliveryCount = pending.time, pending.count
		}
	}
}

func (d *decoder) id() collection.StreamID {
	return collection.StreamID{Ms: d.length(), Seq: d.length()}
}

func (d *decoder) rawID() collection.StreamID {
	return collection.StreamID{Ms: d.bigEndian(8), Seq: d.bigEndian(8)}
}
