package replication

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync"
	"time"
)

// MasterOptions connect a Master to its node.
type MasterOptions struct {
	Stream *Stream
	Log    *slog.Logger
	// Limits is asked whenever one is needed, so they may change.
	Limits func() Limits
	// Lock keeps the data and the Stream still.
	Lock sync.Locker
	// Snapshot begins a snapshot, under Lock. The function that it returns is
	// called exactly once, without Lock, to write it.
	Snapshot func() func(context.Context, io.Writer) error
	// Acknowledged is called after any replica has acknowledged. It must not block.
	Acknowledged func()
}

// Limits are the settings of a Master.
type Limits struct {
	// Timeout drops a replica that is silent, or far behind and not gaining.
	Timeout time.Duration
	// Memory bounds the stream that is held for one replica. The rest waits in
	// a temporary file in Dir.
	Memory int64
	Dir    string
	// A snapshot waits for Delay, or until Quota replicas want it if that is not zero.
	Delay time.Duration
	Quota int
}

// Request is what a replica has said about itself, up to its SYNC or PSYNC.
type Request struct {
	// Host and Port are where it listens.
	Host string
	Port int
	// ID and Offset are how far it has got. Without an ID it wants a full sync.
	ID     string
	Offset int64
	// Legacy means SYNC: the replica expects no status line, and never acknowledges.
	Legacy bool
	// Delimited means that it takes a snapshot whose length is not known in advance.
	Delimited bool
	// FollowsID means that it can continue under a new id.
	FollowsID bool
	// SnapshotOnly ends the connection after the snapshot.
	SnapshotOnly bool
	// TailOnly refuses a full sync.
	TailOnly bool
	// Urgent skips Limits.Delay.
	Urgent bool
	// OnAck, if set, takes each offset that it acknowledges. It must not block.
	OnAck func(offset int64)
}

// SyncCounts count the requests that a Master has answered.
type SyncCounts struct{ Full, Partial, PartialRefused int64 }

// ErrNoTail reports that a partial sync was impossible, and a full one not allowed.
var ErrNoTail = errors.New("the history cannot be continued")

// Master serves a node's replicas, whether or not the node is itself a replica.
// It is safe for concurrent use.
type Master struct {
	opts      MasterOptions
	snapshots chan struct{} // holds a token for each one being written
	rounds    sync.WaitGroup

	mu        sync.Mutex
	followers []*Follower
	gathering *round
	counts    SyncCounts
}

// NewMaster returns a Master without replicas.
func NewMaster(opts MasterOptions) *Master {
	return &Master{opts: opts, snapshots: make(chan struct{}, maxSnapshots)}
}

// Admit decides between a partial and a full sync, under Lock. The caller must
// Serve or Drop the Follower.
func (m *Master) Admit(req Request) (*Follower, error) {
	f := newFollower(m, req)
	m.mu.Lock()
	defer m.mu.Unlock()
	if req.ID != "" {
		at, err := f.feed.cursor.resume(req.ID, req.Offset)
		if err == nil {
			m.counts.Partial++
			f.continues = at.ID
			f.setState(Online)
			f.log.Info("Partial resynchronization request accepted", "bytes", at.Offset-req.Offset)
		} else {
			m.counts.PartialRefused++
			f.log.Info("Partial resynchronization not accepted", "reason", err)
		}
	}
	if f.continues == "" {
		if req.TailOnly {
			return nil, ErrNoTail
		}
		m.counts.Full++
		f.log.Info("Full resync requested by replica")
		m.enrol(f)
	}
	m.followers = append(m.followers, f)
	return f, nil
}

// Followers describes the replicas, in the order of their arrival.
func (m *Master) Followers() []FollowerStatus {
	m.mu.Lock()
	defer m.mu.Unlock()
	all := make([]FollowerStatus, len(m.followers))
	for i, f := range m.followers {
		all[i] = f.status()
	}
	return all
}

// Counts returns the counts of requests.
func (m *Master) Counts() SyncCounts {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.counts
}

// ResetCounts sets them to zero.
func (m *Master) ResetCounts() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.counts = SyncCounts{}
}

// DropAll ends every replica's connection.
func (m *Master) DropAll(reason error) {
	m.mu.Lock()
	all := slices.Clone(m.followers)
	m.mu.Unlock()
	for _, f := range all {
		f.Drop(reason)
	}
}

// Close drops every replica and waits for the snapshots to end. The caller must
// not hold Lock.
func (m *Master) Close() {
	m.DropAll(errors.New("the node is stopping"))
	m.rounds.Wait()
}

func (m *Master) remove(f *Follower) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.followers = slices.DeleteFunc(m.followers, func(other *Follower) bool { return other == f })
	if r := m.gathering; r != nil {
		r.members = slices.DeleteFunc(r.members, func(other *Follower) bool { return other == f })
		signal(r.changed)
	}
}
