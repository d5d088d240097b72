package streamcmd

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

var errClaimCount = errors.New("COUNT must be > 0")

const (
	defaultClaimCount = 100
	maxClaimCount     = math.MaxInt64 / 16
	// attemptsPerClaim bounds how many pending entries XAUTOCLAIM looks at.
	attemptsPerClaim = 10
)

// claim says which entries a consumer takes over, and how.
type claim struct {
	consumer      []byte
	minIdle       int64
	at            int64 // the new time of delivery
	count         int64 // the new number of deliveries; negative to go on counting
	force, justID bool
}

func parseClaim(c *engine.Call, name string) (claim, error) {
	minIdle, ok := resp.ParseInt(c.Args[4])
	if !ok {
		return claim{}, fmt.Errorf("Invalid min-idle-time argument for %s", name)
	}
	return claim{consumer: c.Args[3], minIdle: minIdle, at: c.Now(), count: -1}, nil
}

// parseOptions reads those of XCLAIM, and returns its LASTID.
func (cl *claim) parseOptions(c *engine.Call, words [][]byte) (last collection.StreamID, err error) {
	for len(words) > 0 && err == nil {
		option, valued := words[0], len(words) > 1
		switch words = words[1:]; {
		case resp.Is(option, "force"):
			cl.force = true
			continue
		case resp.Is(option, "justid"):
			cl.justID = true
			continue
		case valued && resp.Is(option, "idle"):
			var idle int64
			idle, err = parseClaimNumber("IDLE", words[0])
			cl.at = c.Now() - idle
		case valued && resp.Is(option, "time"):
			cl.at, err = parseClaimNumber("TIME", words[0])
		case valued && resp.Is(option, "retrycount"):
			cl.count, err = parseClaimNumber("RETRYCOUNT", words[0])
		case valued && resp.Is(option, "lastid"):
			last, err = parseID(words[0])
		default:
			return last, fmt.Errorf("Unrecognized XCLAIM option '%.128s'", option)
		}
		words = words[1:]
	}
	if cl.at < 0 || cl.at > c.Now() && !c.Replayed() {
		cl.at = c.Now()
	}
	return last, err
}

func parseClaimNumber(option string, word []byte) (int64, error) {
	n, ok := resp.ParseInt(word)
	if !ok {
		return 0, fmt.Errorf("Invalid %s option argument for XCLAIM", option)
	}
	return n, nil
}

// covers reports whether an entry, with its delivery or nil, is one to take.
func (cl *claim) covers(c *engine.Call, p *collection.PendingEntry) bool {
	if p == nil {
		return cl.force
	}
	return idleTime(c, p.DeliveryTime) >= cl.minIdle
}

// take gives the consumer an entry that the claim covers, and adds it to the reply.
func (cl *claim) take(g group, entry collection.StreamEntry, p *collection.PendingEntry) {
	count := int64(1)
	if p != nil {
		count = p.DeliveryCount
	}
	if cl.count >= 0 {
		count = cl.count
	} else if !cl.justID {
		count = oneMore(count)
	}
	consumer, _ := g.see(cl.consumer)
	if g.deliver(entry.ID, consumer, cl.at, count); cl.justID {
		writeID(g.call.Out, entry.ID)
	} else {
		writeEntry(g.call.Out, entry)
	}
}

func xclaim(c *engine.Call) error {
	g, err := namedGroup(c, editStream)
	if err != nil {
		return err
	}
	cl, err := parseClaim(c, "XCLAIM")
	if err != nil {
		return err
	}
	ids, _ := appendIDs(make([]collection.StreamID, 0, 8), c.Args[5:]) // options follow the IDs
	last, err := cl.parseOptions(c, c.Args[5+len(ids):])
	if err != nil {
		return err
	}
	if g.LastID.Less(last) {
		g.moveTo(last)
	}
	mark, taken := c.Out.Len(), 0
	for _, id := range ids {
		if entry, ok := g.stream.Get(id); !ok {
			g.forget(id)
		} else if p := g.Pending().Get(id); cl.covers(c, p) {
			cl.take(g, entry, p)
			taken++
		}
	}
	c.Out.ArrayAt(mark, taken)
	return nil
}

// moveTo applies a LASTID that lies ahead. From a master, one that names the
// very next entry stands for XREADGROUP, so it counts as a read: otherwise the
// group's lag would be wrong after a failover.
func (g group) moveTo(last collection.StreamID) {
	for next := range entriesAfter(g.stream, g.LastID) {
		if g.call.Replayed() && next.ID == last {
			g.Advance(last)
		}
		break
	}
	g.LastID = last
	g.moved()
}

func parseAutoclaimOptions(words [][]byte) (count int64, justID bool, err error) {
	for count = defaultClaimCount; len(words) > 0; words = words[1:] {
		switch {
		case resp.Is(words[0], "justid"):
			justID = true
		case len(words) > 1 && resp.Is(words[0], "count"):
			words = words[1:]
			var ok bool
			if count, ok = resp.ParseInt(words[0]); !ok || count < 1 || count > maxClaimCount {
				return 0, false, errClaimCount
			}
		default:
			return 0, false, engine.ErrSyntax
		}
	}
	return count, justID, nil
}

func xautoclaim(c *engine.Call) error {
	cl, err := parseClaim(c, "XAUTOCLAIM")
	if err != nil {
		return err
	}
	first, err := parseStart(c.Args[5])
	if err != nil {
		return err
	}
	var count int64
	if count, cl.justID, err = parseAutoclaimOptions(c.Args[6:]); err != nil {
		return err
	}
	g, err := namedGroup(c, editStream)
	if err != nil {
		return err
	}
	found, deleted, next := cl.search(g, first, count)
	c.Out.Array(3)
	writeID(c.Out, next)
	c.Out.Array(len(found))
	for _, entry := range found {
		cl.take(g, entry, g.Pending().Get(entry.ID))
	}
	for _, id := range deleted {
		g.forget(id)
	}
	writeArray(c.Out, slices.Values(deleted), unlimited, writeID)
	return nil
}

// search finds up to count pending entries that the claim covers or that have
// been deleted. It also returns where to go on, which is zero at the end.
func (cl *claim) search(g group, first collection.StreamID, count int64) (
	found []collection.StreamEntry, deleted []collection.StreamID, next collection.StreamID,
) {
	attempts := count * attemptsPerClaim
	for p := range g.Pending().From(first) {
		if attempts == 0 || int64(len(found)+len(deleted)) == count {
			return found, deleted, p.ID()
		}
		attempts--
		if entry, ok := g.stream.Get(p.ID()); !ok {
			deleted = append(deleted, p.ID())
		} else if cl.covers(g.call, p) {
			found = append(found, entry)
		}
	}
	return found, deleted, next
}
