// Package control is the seam between a group and the two halves it joins: the
// data node and the agent. It holds types only, so that neither half imports
// the group and the group imports neither half.
//
// The group decides; the halves obey and report. Markers and credentials are
// opaque to the node. Every address is host:port, as net.JoinHostPort writes it.
package control

import (
	"context"
	"time"
)

// Node is a data node as its group drives it. The node is in one of four modes:
//
//   - plain: it behaves as Redis does. Release enters it.
//   - held: its stream stands still. A node started for a group begins here,
//     whatever its configuration says about replicaof.
//   - following: a replica of the member that Follow names.
//   - leading: a master that serves while it has a lease.
//
// A node that is held, or leading without a lease, is not serving. It answers
// writes with -READONLY and commands that read keys with -MASTERDOWN, expires
// and evicts nothing, and reports itself as a replica whose link is down in
// INFO, ROLE and HELLO. Commands that touch no key still work and never wait
// for Commit: PING, INFO, ROLE, CONFIG, SUBSCRIBE, and PUBLISH on the hello
// channel.
//
// Release, Hold, Follow, Lead, Mark, Pause and CloseClients may wait for the
// keyspace lock. The group calls them from one goroutine, never while
// Status.Loading, and each has taken effect, and shows in Status, when it
// returns. After the node has stopped they do nothing. The other methods never
// wait for that lock, and any goroutine may call them.
type Node interface {
	// Attach installs the hooks. The group calls it once, first. Until then the
	// node refuses REPLICAOF and FAILOVER.
	Attach(Hooks)

	// Status keeps working after the node has stopped, and then gives the final
	// position.
	Status() Status

	// Release makes the node plain: a replica of Status.Upstream, or a master if
	// there is none.
	Release()

	// Hold stops the stream: once it returns, nothing more is appended, applied
	// or acknowledged. A full sync under way is abandoned and the old data kept.
	// Links of replicas that gave credentials are closed.
	//
	// A master also sends the replies that Commit has released, discards those
	// it has not, ends any Pause without running the paused writes, and closes
	// its normal, blocked and subscribed clients.
	//
	// A held node grants a partial sync, from its backlog, to a replica that
	// admit accepts, and refuses every other sync. admit may be nil.
	Hold(admit Admit)

	// Follow does what Hold(nil) does and then makes the node a replica, on a
	// new connection even if the address is the same. It returns without waiting
	// for the link, dials at once, and retries within 100 ms of any failure. It
	// offers its own history for a partial sync, also if it was a master.
	//
	// The replica acknowledges as soon as a sync completes and after every batch
	// it applies. Under appendfsync always it acknowledges only what is on disk,
	// a received snapshot included. A node that was held keeps refusing reads
	// until its link has come up. It grants no sync that offers credentials.
	Follow(Source)

	// Lead does what Hold does and then makes the node a master under a new
	// replication id, keeping the old one as its second. It forgets any earlier
	// Commit and appends marker as Mark does. Every snapshot it sends from now on
	// was begun after that marker. Replicas that give no credentials may sync
	// too, as from any master.
	Lead(marker []byte, admit Admit) (offset int64)

	// Mark appends marker to a leading node's stream, as a PUBLISH on
	// MarkerChannel, and returns the offset just past it. Under appendfsync
	// always it returns once the marker is on disk, unless the append-only file is
	// being made anew and Status.OnDisk is 0. It works during a Pause and without
	// a lease.
	Mark(marker []byte) (offset int64)

	// Pause makes a leading node keep writes waiting, expiry and eviction
	// included, or lets them run again. CLIENT UNPAUSE does not end it.
	Pause(paused bool)

	// CloseClients closes normal, blocked and subscribed clients.
	CloseClients()

	// ServeUntil sets the lease, which may move either way; the zero time ends
	// it. A leading node compares it with the monotonic clock after it has read
	// a batch of commands and before it runs them.
	ServeUntil(time.Time)

	// Vouch says whether the state file may claim that all the node has ever
	// acknowledged is on its disk. While it does, the node acknowledges and reveals
	// nothing beyond Status.OnDisk, whatever its settings have become.
	Vouch(bool)

	// Commit says that a majority holds the stream up to offset, provided that
	// this node does. Under write-ack quorum a leading node keeps back all that
	// would reveal a later offset (replies to writes and reads, woken blockers,
	// messages) and, under appendfsync always, all that is not yet on its own
	// disk. A group of one commits math.MaxInt64, and a lower offset once it has
	// grown. Commit is called from inside an Ack and must not block.
	Commit(offset int64)
}

// MarkerChannel carries markers in the replication stream. A node refuses a
// PUBLISH to it from clients and scripts, and delivers none to subscribers.
const MarkerChannel = "__picket__:marker"

// Source says whom to follow.
type Source struct {
	Addr string
	// Self is where the group knows this node to be. The source lists it there.
	Self string
	// Credentials go to the source's Admit before PSYNC. They are printable and
	// no secret. A source that does not accept them, as Redis will not, is never
	// synced from.
	Credentials string
	// TailOnly forbids a full sync.
	TailOnly bool
}

// Admit judges the credentials of a replica that asks to sync. The node calls
// it at PSYNC, atomically with respect to changes of mode, and sends an error
// to the replica as the refusal. It does not block or call the node.
type Admit func(credentials string) (Ack, error)

// Ack takes each offset that one admitted replica acknowledges. The node calls
// it on the goroutine that read the acknowledgement, holding no lock that Commit
// needs. It neither blocks nor allocates.
type Ack func(offset int64)

// Hooks are the node's calls to its group.
type Hooks struct {
	// Changed says that Status differs in more than Offset, OnDisk, Empty or
	// Wedged, that Offset has moved while following a TailOnly source, or that
	// OnDisk has while nobody vouches. It does not block and may be called under
	// any lock.
	Changed func()
	// Reconfigure is asked before REPLICAOF or FAILOVER runs. An error is the
	// reply. On nil the node becomes plain, if it was not, and runs the command.
	// It does not block and may be called under any lock.
	Reconfigure func() error
	// Leave is called, with no lock held, when a client sends SHUTDOWN without
	// NOW, before the node pauses or saves. It returns once a master has handed
	// over or given up trying.
	Leave func(context.Context)
}

// Status is what a node knows of itself.
type Status struct {
	// Offset and Marker are read together and describe the data in memory.
	// Offset counts the bytes of the stream that were appended or applied. It
	// never points inside a transaction, and is never behind what a replica was
	// sent or a master was told.
	Offset int64
	// Marker is the last marker up to Offset, or nil; nobody modifies its bytes.
	// It travels with the data in every mode: snapshots carry it in an aux
	// field, and loading an RDB or an AOF restores it together with the exact
	// Offset. Loading a snapshot that has none clears it.
	Marker []byte
	// Empty means that no database holds a key.
	Empty bool
	// Loading is true from the start until the node's own files are loaded. A
	// snapshot from a master shows as LinkSyncing instead.
	Loading bool
	// Durable means that appendonly is on with appendfsync always, and working.
	Durable bool
	// OnDisk is how much of the stream is synced under appendfsync always, and
	// otherwise 0. It may be far behind when Durable begins, and after a full sync.
	OnDisk int64
	// Async means write-ack async.
	Async bool
	// Wedged means that one command has run for longer than busy-reply-threshold.
	Wedged bool
	// Broken means that the node stopped on a write that it could not apply.
	Broken bool
	// Priority is replica-priority.
	Priority int

	// Plain is true in plain mode.
	Plain bool
	// Upstream is the master that the node follows, or is configured to follow
	// while it has been held since its start. It is empty if there is none.
	Upstream string
	Link     Link

	Endpoint Endpoint
}

// Link is the state of a replica's connection to its master.
type Link uint8

// The states of a link.
const (
	// LinkDown also covers connecting, and a node that follows nobody.
	LinkDown Link = iota
	// LinkSyncing lasts from +FULLRESYNC until the snapshot has loaded.
	LinkSyncing
	LinkUp
	// LinkNoTail means that a TailOnly source would not continue this node's
	// history. The node has stopped trying.
	LinkNoTail
)

// Endpoint tells how others reach a port.
type Endpoint struct {
	// Announce is the host set by replica-announce-ip or sentinel announce-ip,
	// or empty.
	Announce string
	// Bound lists the IP addresses listened on, "0.0.0.0" and "::" included.
	Bound []string
	// Port is the announced port if one is set, or else the one in use that
	// peers dial: the TLS port under tls-replication.
	Port int
}
