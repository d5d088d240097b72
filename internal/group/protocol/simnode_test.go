package protocol_test

import (
	"bytes"
	"math"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/sim"
)

// entry is one write or marker, and through prev the whole stream up to it. An
// offset counts entries.
type entry struct {
	prev   *entry
	offset int64
	marker []byte // the last one so far
	writes int    // so far
}

// nothing is the stream of a node without data.
var nothing = &entry{}

func (e *entry) at(offset int64) *entry {
	for e.offset > offset {
		e = e.prev
	}
	return e
}

func (e *entry) holds(earlier *entry) bool { return e.at(earlier.offset) == earlier }

// data is what a snapshot holds.
type data struct {
	head    *entry
	history int // the replication id; zero is one that no other node knows
}

type mode uint8

const (
	held mode = iota
	following
	leading
)

// node is a data node that does what the comments of control.Node say.
type node struct {
	*process
	data
	// The second replication id, and the start of the backlog.
	earlier            int
	earlierEnd, oldest int64

	mode    mode
	admit   control.Admit
	loading bool
	paused  bool
	lease   time.Duration // on the process's clock
	commit  int64

	source control.Source
	link   control.Link
	uplink *link
	feeds  []*link
}

// link is one connection from a replica to its source.
type link struct {
	replica  *node
	up, down *sim.Pipe
	ack      control.Ack
}

func (n *node) Status() control.Status {
	status := control.Status{
		Offset: n.head.offset, Marker: n.head.marker, Empty: n.head.writes == 0, Loading: n.loading,
		Durable: n.durable, Wedged: n.Now < n.wedgedUntil, Priority: n.priority, Upstream: n.source.Addr, Link: n.link,
	}
	if n.durable {
		status.OnDisk = n.safe()
	}
	return status
}

func (n *node) Attach(control.Hooks) {}
func (n *node) CloseClients()        {}
func (n *node) ServeUntil(time.Time) {}
func (n *node) Vouch(bool)           {}
func (n *node) Pause(paused bool)    { n.paused = paused }
func (n *node) Release()             { n.Failf("%v was released, though it has no replicaof", n) }

func (n *node) Hold(admit control.Admit) {
	n.mode, n.admit, n.paused, n.uplink, n.link = held, admit, false, nil, control.LinkDown
	n.dropFeeds()
}

func (n *node) dropFeeds() {
	for _, l := range n.feeds {
		l.ack = nil
		l.toReplica(l.replica.redial)
	}
	n.feeds = nil
}

func (n *node) Follow(source control.Source) {
	n.Hold(nil)
	n.mode, n.source = following, source
	n.dial()
}

func (n *node) Lead(marker []byte, admit control.Admit) int64 {
	n.Hold(admit)
	n.mode, n.source, n.commit = leading, control.Source{}, 0
	n.histories++
	n.branch(n.histories)
	n.noteLead(n, marker)
	return n.mark(marker)
}

func (n *node) branch(history int) {
	if history != n.history {
		n.earlier, n.earlierEnd, n.history = n.history, n.head.offset, history
	}
}

func (n *node) Mark(marker []byte) int64 {
	if n.disk.state.Synced && !bytes.Equal(n.disk.head.marker, n.head.marker) {
		n.Failf("%v counted itself for a marker that its disk lacks", n)
	}
	return n.mark(marker)
}

func (n *node) mark(marker []byte) int64 {
	n.append(&entry{marker: marker, writes: n.head.writes})
	if n.rewriting() {
		n.sync(n.reply)
	} else if n.durable {
		n.disk.data = n.data
	}
	return n.head.offset
}

// rewriting reports whether the append-only file is being made anew, as it is
// after a full sync. Nothing counts as on disk until then.
func (n *node) rewriting() bool { return n.durable && n.Now < n.rewritingUntil }

func (n *node) Commit(offset int64) {
	n.commit = offset
	n.reply()
}

func (n *node) serving() bool {
	return n.mode == leading && (n.clock() < n.lease || n.without == leaseRule)
}

func (n *node) write() {
	if n.serving() && !n.paused {
		n.append(&entry{marker: n.head.marker, writes: n.head.writes + 1})
		n.sync(n.reply)
	}
}

func (n *node) append(e *entry) {
	e.prev, e.offset = n.head, n.head.offset+1
	n.head = e
	for _, l := range n.feeds {
		l.toReplica(func() { l.replica.apply(e) })
	}
}

// sync calls then once the node may vouch for all that it holds now.
func (n *node) sync(then func()) {
	if !n.durable {
		then()
		return
	}
	written := n.data
	n.after(n.Upto(n.diskDelay), func() {
		if n.rewriting() {
			n.after(n.rewritingUntil-n.Now, func() { n.sync(then) })
			return
		}
		if n.head.holds(written.head) && !n.disk.head.holds(written.head) {
			n.disk.data = written
		}
		then()
	})
}

// safe is the offset that the node may vouch for.
func (n *node) safe() int64 {
	switch {
	case !n.durable:
		return n.head.offset
	case n.head.holds(n.disk.head) && !n.rewriting():
		return n.disk.head.offset
	}
	return 0
}

// reply answers the clients whose writes have become safe.
func (n *node) reply() {
	commit := n.commit
	if n.without == acknowledgeRule {
		commit = math.MaxInt64
	}
	if n.mode == leading {
		n.noteAcknowledged(n, n.head.at(min(commit, n.safe())))
	}
}

func (l *link) toReplica(deliver func()) {
	l.down.Send(func() {
		l.replica.after(0, func() {
			if l.replica.uplink == l {
				deliver()
			}
		})
	})
}

func (n *node) setLink(state control.Link) {
	n.link = state
	n.poke()
}

func (n *node) redial() {
	n.setLink(control.LinkDown)
	stale := n.uplink
	stale.down.Close()
	n.after(n.Upto(100*time.Millisecond), func() {
		if n.uplink == stale {
			n.dial()
		}
	})
}

func (n *node) dial() {
	l := &link{replica: n, up: n.dataNet.Pipe(n.index, n.index), down: n.dataNet.Pipe(n.index, n.index)}
	n.uplink = l
	to := n.hostAt(n.source.Addr)
	if to == nil || to.running == nil || !n.dataNet.Open(n.index, to.index) || !n.dataNet.Open(to.index, n.index) {
		n.redial()
		return
	}
	source, offer, asked := to.running.node, n.data, n.source
	l.up, l.down = n.dataNet.Pipe(n.index, to.index), n.dataNet.Pipe(to.index, n.index)
	source.callers = append(source.callers, l)
	l.up.Send(func() { source.after(0, func() { source.grant(l, offer, asked) }) })
}

// grant answers PSYNC.
func (n *node) grant(l *link, offer data, asked control.Source) {
	replica, now, at := l.replica, n.data, offer.head.offset
	if n.admit != nil && !n.loading {
		l.ack, _ = n.admit(asked.Credentials)
	}
	known := offer.history == n.history && at <= n.head.offset || offer.history == n.earlier && at <= n.earlierEnd
	partial := offer.history != 0 && known && at >= n.oldest
	switch {
	case l.ack == nil || !partial && n.mode == held && !asked.TailOnly:
		l.toReplica(replica.redial)
		return
	case !partial && asked.TailOnly:
		l.toReplica(func() { replica.setLink(control.LinkNoTail) })
		return
	case !partial:
		l.toReplica(func() { replica.load(l, now) })
	case !n.head.holds(offer.head):
		n.Failf("%v continues a history that is not that of %v", n, replica)
	default:
		l.toReplica(func() {
			replica.branch(now.history)
			replica.setLink(control.LinkUp)
			replica.apply(now.head)
		})
	}
	n.feeds = append(n.feeds, l)
}

// load takes a snapshot, which takes a while. The old data stays meanwhile.
func (n *node) load(l *link, snapshot data) {
	n.setLink(control.LinkSyncing)
	n.backlogged = snapshot.head
	n.after(n.Upto(n.syncTime), func() {
		if n.uplink == l && n.link == control.LinkSyncing {
			n.data, n.earlier, n.oldest = snapshot, 0, snapshot.head.offset
			n.setLink(control.LinkUp)
			n.apply(n.backlogged)
		}
	})
}

func (n *node) apply(head *entry) {
	if n.link != control.LinkUp {
		n.backlogged = head
		return
	}
	marked := len(head.marker) != len(n.head.marker) || len(head.marker) > 0 && &head.marker[0] != &n.head.marker[0]
	if n.head = head; marked || n.source.TailOnly {
		n.poke()
	}
	l := n.uplink
	n.sync(func() {
		if n.uplink != l {
			return
		}
		offset := n.safe()
		l.up.Send(func() {
			if l.ack != nil {
				l.ack(offset)
			}
		})
	})
}
