package streamcmd

import (
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// idleTime is the milliseconds since an instant, which a master with a faster
// clock may have put in the future.
func idleTime(c *engine.Call, since int64) int64 { return max(c.Now()-since, 0) }

// oneMore counts a delivery. It never wraps, as XCLAIM could not propagate that.
func oneMore(count int64) int64 { return min(max(count, 0), math.MaxInt64-1) + 1 }

func xack(c *engine.Call) error {
	acked := 0
	g, err := findGroup(c, editStream, c.Args[1], c.Args[2])
	if g.exists() {
		acked, err = removeEach(c.Args[3:], g.Ack)
	}
	if err != nil {
		return err
	}
	if acked > 0 {
		c.Amended(g.key)
		c.CountChanges(acked - 1)
	}
	c.Out.Count(acked)
	return nil
}

// pendingQuery is the long form of XPENDING.
type pendingQuery struct {
	first, last    collection.StreamID
	count, minIdle int64
	filtered       bool
	consumer       []byte
}

func parsePendingQuery(words [][]byte) (q pendingQuery, err error) {
	if len(words) < 3 || len(words) > 6 {
		return q, engine.ErrSyntax
	}
	if resp.Is(words[0], "idle") {
		if q.minIdle, err = engine.ParseInt(words[1]); err != nil {
			return q, err
		}
		if words = words[2:]; len(words) < 3 {
			return q, engine.ErrSyntax
		}
	}
	if q.count, err = engine.ParseInt(words[2]); err != nil {
		return q, err
	}
	if q.filtered = len(words) > 3; q.filtered {
		q.consumer = words[3]
	}
	q.first, q.last, err = parseInterval(words[0], words[1])
	return q, err
}

func xpending(c *engine.Call) (err error) {
	var q pendingQuery
	detailed := len(c.Args) > 3
	if detailed {
		if q, err = parsePendingQuery(c.Args[3:]); err != nil {
			return err
		}
	}
	g, err := namedGroup(c, readStream)
	switch {
	case err != nil:
		return err
	case !detailed:
		writePendingSummary(c.Out, g.StreamGroup)
	case !q.filtered:
		q.write(c, g.Pending())
	default:
		if consumer := g.Consumer(string(q.consumer)); consumer != nil {
			q.write(c, consumer.Pending())
		} else {
			c.Out.Array(0)
		}
	}
	return nil
}

func (q *pendingQuery) write(c *engine.Call, pending collection.PendingList) {
	out, mark, written := c.Out, c.Out.Len(), 0
	for p := range pending.From(q.first) {
		if int64(written) >= q.count || q.last.Less(p.ID()) {
			break
		}
		if idle := idleTime(c, p.DeliveryTime); idle >= q.minIdle {
			out.Array(4)
			writeID(out, p.ID())
			out.BulkString(p.Owner().Name())
			out.Int(idle)
			out.Int(p.DeliveryCount)
			written++
		}
	}
	out.ArrayAt(mark, written)
}

func writePendingSummary(out *resp.Writer, g *collection.StreamGroup) {
	out.Array(4)
	out.Count(g.Pending().Len())
	if g.Pending().Len() == 0 {
		out.Null()
		out.Null()
		out.NullArray()
		return
	}
	first, last := g.Pending().Bounds()
	writeID(out, first)
	writeID(out, last)
	mark, owners := out.Len(), 0
	for consumer := range g.Consumers() {
		if owned := consumer.Pending().Len(); owned > 0 {
			out.Array(2)
			out.BulkString(consumer.Name())
			out.BulkInt(int64(owned))
			owners++
		}
	}
	out.ArrayAt(mark, owners)
}
