package streamcmd

import (
	"fmt"
	"strconv"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// group is a consumer group as one command works on it.
type group struct {
	*collection.StreamGroup
	stream    *collection.Stream
	call      *engine.Call
	key, name []byte
}

// access is readStream or editStream.
type access func(c *engine.Call, key []byte) (*collection.Stream, error)

// findGroup returns a group that does not exist if the key or the group is missing.
func findGroup(c *engine.Call, open access, key, name []byte) (g group, err error) {
	g = group{call: c, key: key, name: name}
	if g.stream, err = open(c, key); g.stream != nil {
		g.StreamGroup = g.stream.Group(string(name))
	}
	return g, err
}

// namedGroup is findGroup for a command that starts with a key and its group,
// and needs both.
func namedGroup(c *engine.Call, open access) (group, error) {
	g, err := findGroup(c, open, c.Args[1], c.Args[2])
	if err == nil && !g.exists() {
		err = g.missing("")
	}
	return g, err
}

func (g group) exists() bool { return g.StreamGroup != nil }

func (g group) missing(where string) error {
	return resp.Error(fmt.Sprintf("NOGROUP No such key '%s' or consumer group '%s'%s", g.key, g.name, where))
}

func noSuchGroup(key, name []byte) error {
	return resp.Error(fmt.Sprintf("NOGROUP No such consumer group '%s' for key name '%s'", name, key))
}

// createConsumer returns nil if the name is taken.
func (g group) createConsumer(name []byte) *collection.StreamConsumer {
	consumer := g.CreateConsumer(string(name), g.call.Now())
	if consumer != nil {
		amended(g.call, g.key, "xgroup-createconsumer")
	}
	return consumer
}

// see returns a consumer that is reading or claiming, and whether it is new.
func (g group) see(name []byte) (consumer *collection.StreamConsumer, created bool) {
	if consumer = g.Consumer(string(name)); consumer == nil {
		return g.createConsumer(name), true
	}
	consumer.SeenTime = g.call.Now()
	return consumer, false
}

// deliver makes an entry of the stream pending for a consumer. Its XCLAIM also
// creates the consumer on a replica, and moves the group.
func (g group) deliver(id collection.StreamID, to *collection.StreamConsumer, at, count int64) {
	p := g.Assign(id, to)
	p.DeliveryTime, p.DeliveryCount = at, count
	g.call.Amended(g.key)
	var idText, lastText [idSize]byte
	var atText, countText [20]byte
	g.call.Propagate([]byte("XCLAIM"), g.key, g.name, []byte(to.Name()), []byte("0"), id.Append(idText[:0]),
		[]byte("TIME"), strconv.AppendInt(atText[:0], at, 10),
		[]byte("RETRYCOUNT"), strconv.AppendInt(countText[:0], count, 10),
		[]byte("FORCE"), []byte("JUSTID"), []byte("LASTID"), g.LastID.Append(lastText[:0]))
}

// forget drops the delivery of an entry that has been deleted.
func (g group) forget(id collection.StreamID) {
	if g.Ack(id) {
		g.call.Amended(g.key)
		g.call.Propagate([]byte("XACK"), g.key, g.name, id.Append(nil))
	}
}

// moved announces that the group has moved without a delivery.
func (g group) moved() {
	g.call.Amended(g.key)
	read := max(g.EntriesRead, collection.UnknownEntriesRead) // a count that a client set may have wrapped
	g.call.Propagate([]byte("XGROUP"), []byte("SETID"), g.key, g.name, g.LastID.Append(nil),
		[]byte("ENTRIESREAD"), engine.IntWord(read))
}
