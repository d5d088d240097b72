package collection

import (
	"iter"

	"github.com/tidwall/btree"
)

// UnknownEntriesRead is the EntriesRead of a group whose place in the stream
// cannot be counted, because it was set by ID or lies among deleted entries.
const UnknownEntriesRead = -1

// Estimated bytes, for Size.
const (
	groupOverhead    = 224
	consumerOverhead = 160
	pendingOverhead  = 72
)

// StreamGroup is a consumer group. Each entry that it has delivered and that
// is not yet acknowledged is pending for exactly one of its consumers.
type StreamGroup struct {
	// LastID is the last ID delivered.
	LastID StreamID
	// EntriesRead is how many of the stream's EntriesAdded lie at or before
	// LastID, or UnknownEntriesRead.
	EntriesRead int64

	name      string
	stream    *Stream
	consumers btree.Map[string, *StreamConsumer]
	pending   PendingList
}

// StreamConsumer is one reader in a group.
type StreamConsumer struct {
	// SeenTime is when it last read or claimed, in Unix milliseconds.
	SeenTime int64

	name    string
	pending PendingList
}

// PendingEntry records a delivery. The entry itself may since have been deleted.
type PendingEntry struct {
	// DeliveryTime is in Unix milliseconds.
	DeliveryTime  int64
	DeliveryCount int64

	id    StreamID
	owner *StreamConsumer
}

// ID names the entry that was delivered.
func (p *PendingEntry) ID() StreamID { return p.id }

// Owner is the consumer that must acknowledge the entry.
func (p *PendingEntry) Owner() *StreamConsumer { return p.owner }

// PendingList holds deliveries in the order of their IDs.
type PendingList struct{ tree *btree.BTreeG[*PendingEntry] }

func newPendingList() PendingList {
	less := func(a, b *PendingEntry) bool { return a.id.Less(b.id) }
	return PendingList{btree.NewBTreeGOptions(less, btree.Options{NoLocks: true})}
}

// Len is the number of pending entries.
func (l PendingList) Len() int { return l.tree.Len() }

// Get returns the delivery of one entry, or nil.
func (l PendingList) Get(id StreamID) *PendingEntry {
	p, _ := l.tree.Get(&PendingEntry{id: id})
	return p
}

// Bounds returns the first and the last ID of a list that is not empty.
func (l PendingList) Bounds() (first, last StreamID) {
	low, _ := l.tree.Min()
	high, _ := l.tree.Max()
	return low.id, high.id
}

// All yields every delivery. None may be added or removed meanwhile.
func (l PendingList) All() iter.Seq[*PendingEntry] { return l.tree.Scan }

// From yields the deliveries from an ID on, under the same condition as All.
func (l PendingList) From(first StreamID) iter.Seq[*PendingEntry] {
	return func(yield func(*PendingEntry) bool) { l.tree.Ascend(&PendingEntry{id: first}, yield) }
}

// Group finds a group, or returns nil.
func (s *Stream) Group(name string) *StreamGroup {
	g, _ := s.groups.Get(name)
	return g
}

// GroupCount is the number of groups.
func (s *Stream) GroupCount() int { return s.groups.Len() }

// Groups yields the groups in the order of their names.
func (s *Stream) Groups() iter.Seq[*StreamGroup] { return valuesOf(&s.groups) }

func valuesOf[V any](m *btree.Map[string, V]) iter.Seq[V] {
	return func(yield func(V) bool) {
		m.Scan(func(_ string, value V) bool { return yield(value) })
	}
}

// CreateGroup adds a group, or returns nil if the name is taken.
func (s *Stream) CreateGroup(name string, lastID StreamID, entriesRead int64) *StreamGroup {
	if s.Group(name) != nil {
		return nil
	}
	g := &StreamGroup{LastID: lastID, EntriesRead: entriesRead, name: name, stream: s, pending: newPendingList()}
	s.groups.Set(name, g)
	s.size += groupOverhead + len(name)
	return g
}

// DestroyGroup removes a group and reports whether it was there.
func (s *Stream) DestroyGroup(name string) bool {
	g, found := s.groups.Delete(name)
	if !found {
		return false
	}
	s.size -= groupOverhead + len(name)
	for c := range g.Consumers() {
		s.size -= c.size()
	}
	return true
}

func (g *StreamGroup) copyTo(s *Stream) {
	group := s.CreateGroup(g.name, g.LastID, g.EntriesRead)
	for c := range g.Consumers() {
		consumer := group.CreateConsumer(c.name, c.SeenTime)
		for p := range c.pending.All() {
			copied := group.Assign(p.id, consumer)
			copied.DeliveryTime, copied.DeliveryCount = p.DeliveryTime, p.DeliveryCount
		}
	}
}

// Name is the group's name.
func (g *StreamGroup) Name() string { return g.name }

// Pending lists the deliveries to all consumers.
func (g *StreamGroup) Pending() PendingList { return g.pending }

// Consumer finds a consumer, or returns nil.
func (g *StreamGroup) Consumer(name string) *StreamConsumer {
	c, _ := g.consumers.Get(name)
	return c
}

// ConsumerCount is the number of consumers.
func (g *StreamGroup) ConsumerCount() int { return g.consumers.Len() }

// Consumers yields the consumers in the order of their names.
func (g *StreamGroup) Consumers() iter.Seq[*StreamConsumer] { return valuesOf(&g.consumers) }

// CreateConsumer adds a consumer, or returns nil if the name is taken.
func (g *StreamGroup) CreateConsumer(name string, seenTime int64) *StreamConsumer {
	if g.Consumer(name) != nil {
		return nil
	}
	c := &StreamConsumer{SeenTime: seenTime, name: name, pending: newPendingList()}
	g.consumers.Set(name, c)
	g.stream.size += c.size()
	return c
}

// DeleteConsumer removes one of the group's consumers with its deliveries.
func (g *StreamGroup) DeleteConsumer(c *StreamConsumer) {
	for p := range c.pending.All() {
		g.pending.tree.Delete(p)
	}
	g.consumers.Delete(c.name)
	g.stream.size -= c.size()
}

// Assign makes an entry pending for a consumer, taking it from its owner if it
// has another. The caller sets the time and the count, which are zero at first.
func (g *StreamGroup) Assign(id StreamID, to *StreamConsumer) *PendingEntry {
	p := g.pending.Get(id)
	switch {
	case p == nil:
		p = &PendingEntry{id: id}
		g.pending.tree.Set(p)
		g.stream.size += pendingOverhead
	case p.owner == to:
		return p
	default:
		p.owner.pending.tree.Delete(p)
	}
	p.owner = to
	to.pending.tree.Set(p)
	return p
}

// Ack forgets a delivery and reports whether it was pending.
func (g *StreamGroup) Ack(id StreamID) bool {
	p, found := g.pending.tree.Delete(&PendingEntry{id: id})
	if found {
		p.owner.pending.tree.Delete(p)
		g.stream.size -= pendingOverhead
	}
	return found
}

// Advance records that the group has read id, the first entry after LastID.
func (g *StreamGroup) Advance(id StreamID) {
	if g.EntriesRead != UnknownEntriesRead && !g.stream.hasGapsFrom(id) {
		g.EntriesRead++
	} else {
		g.EntriesRead = g.stream.EntriesUpTo(id)
	}
	g.LastID = id
}

// Lag is the number of entries not yet delivered, if that can be known.
func (g *StreamGroup) Lag() (lag int64, known bool) {
	read := g.EntriesRead
	if read == UnknownEntriesRead || g.stream.EntriesAdded == 0 || g.stream.hasGapsFrom(g.LastID) {
		read = g.stream.EntriesUpTo(g.LastID)
	}
	return g.stream.EntriesAdded - read, read != UnknownEntriesRead
}

// hasGapsFrom reports whether an entry at or after id was deleted from among
// those that remain.
func (s *Stream) hasGapsFrom(id StreamID) bool {
	return s.length > 0 && !s.MaxDeletedID.Less(s.FirstID()) && !s.MaxDeletedID.Less(id)
}

// EntriesUpTo says how many of EntriesAdded lie at or before id. It counts
// nothing, so away from the two ends the answer is UnknownEntriesRead.
func (s *Stream) EntriesUpTo(id StreamID) int64 {
	switch {
	case s.EntriesAdded == 0:
		return 0
	case s.LastID.Less(id):
		return UnknownEntriesRead
	case s.length == 0 || id == s.LastID:
		return s.EntriesAdded
	case s.hasGapsFrom(StreamID{}) || s.FirstID().Less(id):
		return UnknownEntriesRead
	case id == s.FirstID():
		return s.EntriesAdded - int64(s.length) + 1
	default:
		return s.EntriesAdded - int64(s.length)
	}
}

// Name is the consumer's name.
func (c *StreamConsumer) Name() string { return c.name }

// Pending lists the deliveries that the consumer owns.
func (c *StreamConsumer) Pending() PendingList { return c.pending }

func (c *StreamConsumer) size() int {
	return consumerOverhead + len(c.name) + pendingOverhead*c.pending.Len()
}
