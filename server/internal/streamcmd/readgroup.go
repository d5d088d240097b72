package streamcmd

import (
	"errors"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

const (
	errStreamGone = resp.Error("UNBLOCKED the stream key no longer exists")
	errGroupGone  = resp.Error("NOGROUP the consumer group this client was blocked on no longer exists")
)

var errLastInGroup = errors.New("The $ ID is meaningless in the context of XREADGROUP: you want to read the history of " +
	"this consumer by specifying a proper ID, or use the > ID to get new messages. The $ ID would just return an empty result set.")

// groupPlace checks one stream of XREADGROUP and returns the ID after which to
// read the consumer's history. The greatest ID stands for ">": new entries.
func groupPlace(c *engine.Call, key, name, id []byte) (after collection.StreamID, err error) {
	g, err := findGroup(c, readStream, key, name)
	switch {
	case c.WokenBy != nil && g.stream == nil:
		return after, errStreamGone
	case c.WokenBy != nil && !g.exists():
		return after, errGroupGone
	case err != nil:
		return after, err
	case !g.exists():
		return after, g.missing(" in XREADGROUP with GROUP option")
	case string(id) == "$":
		return after, errLastInGroup
	case string(id) == ">":
		return collection.MaxStreamID(), nil
	}
	return parseID(id)
}

func xreadgroup(c *engine.Call) error {
	o, err := parseReadOptions(c, true)
	if err != nil {
		return err
	}
	places := make([]collection.StreamID, 0, 8)
	for i, key := range o.keys {
		after, err := groupPlace(c, key, o.group, o.ids[i])
		if err != nil {
			return err
		}
		places = append(places, after)
	}
	c.PropagateNothing()
	reply := startReadReply(c.Out)
	for i, after := range places {
		g, _ := findGroup(c, editStream, o.keys[i], o.group) // groupPlace has found it
		first, history := after.Next()
		if !history && !g.LastID.Less(g.stream.TopID()) {
			continue
		}
		consumer, created := g.see(o.consumer)
		reply.key(g.key)
		if created && (history || o.noAck || c.Out.Overflowed()) { // no delivery will tell of it
			c.Propagate([]byte("XGROUP"), []byte("CREATECONSUMER"), g.key, g.name, o.consumer)
		}
		if history {
			g.readAgain(consumer, first, o.count)
		} else {
			g.readNew(consumer, o.count, o.noAck)
		}
	}
	if reply.end(o.block) {
		return nil
	}
	return c.Block(engine.Wait{Keys: o.keys, Kind: collection.KindStream, AnyKind: true, Timeout: o.timeout})
}

// readNew replies with entries that the group has not yet delivered.
func (g group) readNew(consumer *collection.StreamConsumer, count int64, noAck bool) {
	writeArray(g.call.Out, entriesAfter(g.stream, g.LastID), count, func(out *resp.Writer, entry collection.StreamEntry) {
		if g.Advance(entry.ID); !noAck {
			g.deliver(entry.ID, consumer, g.call.Now(), 1)
		}
		writeEntry(out, entry)
	})
	if noAck {
		g.moved()
	}
}

// readAgain replies with the entries that are pending for a consumer. One that
// has been deleted shows as its ID alone.
func (g group) readAgain(consumer *collection.StreamConsumer, first collection.StreamID, count int64) {
	writeArray(g.call.Out, consumer.Pending().From(first), count, func(out *resp.Writer, p *collection.PendingEntry) {
		if entry, ok := g.stream.Get(p.ID()); ok {
			g.deliver(p.ID(), consumer, g.call.Now(), oneMore(p.DeliveryCount))
			writeEntry(out, entry)
			return
		}
		out.Array(2)
		writeID(out, p.ID())
		out.NullArray()
	})
}
