package frontend

import (
	"time"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
)

// maxOutput bounds the unsent bytes of a client whose class has no hard limit.
const maxOutput = 4 << 30

// output is what has been written to a client. Apart from outbox, it is
// guarded by the Service's lock.
type output struct {
	out      resp.Writer // since the lock was taken
	deferred resp.Writer // messages that must not cut into the reply being written
	discard  resp.Writer // replies that the client does not want
	outbox   outbox

	replies  replyMode
	silent   bool // the current command gets no reply
	replying bool
	muted    bool // nothing is ever sent
	dirty    bool // listed in Service.dirty

	need          int64
	needAll       bool
	overSoftLimit time.Time
}

// RESP3 reports whether the client has asked for protocol version 3.
func (c *Client) RESP3() bool { return c.out.RESP3 }

func (c *Client) setRESP3(on bool) {
	c.out.RESP3, c.deferred.RESP3, c.discard.RESP3 = on, on, on
}

// Await holds the output written under this turn of the lock until the Gate
// has passed the offset.
func (c *Client) Await(offset int64) { c.need = max(c.need, offset) }

// AwaitAll is Await for all that is written before the lock is released.
func (c *Client) AwaitAll() { c.needAll = true }

// StartReply returns where the reply to the client's current command goes.
// The Service brackets Session.Execute with it and EndReply; so must whoever
// answers a suspended client.
func (c *Client) StartReply() *resp.Writer {
	c.touch()
	c.replying = true
	if c.silent || c.muted {
		return &c.discard
	}
	return &c.out
}

// EndReply follows StartReply.
func (c *Client) EndReply() {
	c.replying = false
	c.FlushPushes()
	if c.discard.Len() > 0 {
		c.discard.Swap(reusable(c.discard.Bytes()))
	}
}

// FlushPushes puts the messages so far ahead of whatever is written next. No
// reply may be half written.
func (c *Client) FlushPushes() {
	if c.deferred.Len() > 0 {
		c.out.Raw(c.deferred.Swap(nil))
	}
}

// Push returns where to write a message that is no reply. It may reveal a
// write, so it waits for the Gate.
func (c *Client) Push() *resp.Writer {
	c.AwaitAll()
	return c.pushAtOnce()
}

func (c *Client) pushAtOnce() *resp.Writer {
	c.touch()
	if c.replying {
		return &c.deferred
	}
	return &c.out
}

// Unsent is the number of bytes that the socket has not yet taken.
func (c *Client) Unsent() int { return c.out.Len() + c.outbox.size() }

func (c *Client) touch() {
	if c.dirty {
		return
	}
	c.dirty = true
	c.service.dirty = append(c.service.dirty, c)
	hard := int(c.outputLimit().Hard)
	c.out.Limit, c.deferred.Limit, c.discard.Limit = hard, hard, hard
}

func (c *Client) outputLimit() settings.OutputLimit {
	limits := &c.service.Settings().OutputLimits
	limit := limits.Normal
	if c.Subscribed() {
		limit = limits.PubSub
	}
	if limit.Hard == 0 {
		limit.Hard = maxOutput
	}
	return limit
}

// post moves the output to the outbox, and reports whether some may be sent now.
func (c *Client) post(horizon int64) bool {
	need := c.need
	if c.needAll {
		need = max(need, horizon)
	}
	c.dirty, c.need, c.needAll = false, 0, false
	if c.muted || c.gone {
		c.out.Swap(nil)
		if c.leaving {
			c.Close()
		}
		return false
	}
	if c.overLimit() {
		c.service.opts.Log.Warn("Closing a client for overcoming of output buffer limits",
			"id", c.ID, "addr", c.RemoteAddr(), "bytes", c.Unsent())
		c.Close()
		return false
	}
	sendable := false
	if n := c.out.Len(); n > 0 {
		c.service.Stats.Writes++
		c.service.Stats.BytesOut += int64(n)
		sendable = c.service.Gate.post(&c.outbox, &c.out, need)
	}
	if c.leaving {
		c.detach()
		c.outbox.wakeReader()
	}
	return sendable
}

func (c *Client) overLimit() bool {
	limit, unsent := c.outputLimit(), int64(c.Unsent())
	switch {
	case c.out.Overflowed() || c.deferred.Overflowed() || unsent >= limit.Hard:
		return true
	case limit.Soft == 0 || unsent < limit.Soft:
		c.overSoftLimit = time.Time{}
	case c.overSoftLimit.IsZero():
		c.overSoftLimit = time.Now()
	default:
		return time.Since(c.overSoftLimit) > limit.SoftTime
	}
	return false
}

// reusable returns a buffer for reuse, unless it has grown too large to keep.
func reusable(buf []byte) []byte {
	if cap(buf) > 256<<10 {
		return nil
	}
	return buf[:0]
}
