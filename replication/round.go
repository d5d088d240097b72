package replication

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"
)

// maxSnapshots bounds the snapshots that are written at once. More than one
// keeps a stalled replica from delaying the next; each costs memory.
const maxSnapshots = 3

// round is one snapshot and the replicas that share it.
type round struct {
	members []*Follower // guarded by the Master's lock while gathering
	changed chan struct{}
}

// enrol adds a replica to the next snapshot. The caller holds m.mu.
func (m *Master) enrol(f *Follower) {
	if m.gathering == nil {
		r := &round{changed: make(chan struct{}, 1)}
		m.gathering = r
		m.rounds.Go(func() { m.run(r) })
	}
	m.gathering.members = append(m.gathering.members, f)
	signal(m.gathering.changed)
}

func (m *Master) run(r *round) {
	m.gather(r)
	m.snapshots <- struct{}{}
	defer func() { <-m.snapshots }()

	write, outlets := m.begin(r)
	if write == nil {
		return
	}
	m.opts.Log.Info("Starting a snapshot for full sync", "replicas", len(outlets))
	err := write(context.Background(), &outlets) // it fails once the last replica has gone
	for _, pipe := range outlets {
		pipe.CloseWithError(err)
	}
}

// gather waits for more replicas that might share the snapshot.
func (m *Master) gather(r *round) {
	limits := m.opts.Limits()
	delay := time.NewTimer(limits.Delay)
	defer delay.Stop()
	for {
		select {
		case <-delay.C:
			return
		case <-r.changed:
		}
		m.mu.Lock()
		n := len(r.members)
		urgent := slices.ContainsFunc(r.members, func(f *Follower) bool { return f.req.Urgent })
		m.mu.Unlock()
		if n == 0 || urgent || limits.Quota != 0 && n >= limits.Quota {
			return
		}
	}
}

// begin starts the snapshot and each member's cursor at the same instant.
func (m *Master) begin(r *round) (write func(context.Context, io.Writer) error, outlets fanOut) {
	m.opts.Lock.Lock()
	defer m.opts.Lock.Unlock()
	m.mu.Lock()
	m.gathering = nil
	m.mu.Unlock()
	if len(r.members) == 0 {
		return nil, nil
	}
	write = m.opts.Snapshot()
	for _, f := range r.members {
		snapshot, pipe := io.Pipe()
		context.AfterFunc(f.ctx, func() { snapshot.CloseWithError(context.Cause(f.ctx)) })
		f.from, f.snapshot = f.feed.cursor.startAtEnd(), snapshot
		close(f.begun)
		outlets = append(outlets, pipe)
	}
	return write, outlets
}

// fanOut writes to every replica that is still reading.
type fanOut []*io.PipeWriter

func (f *fanOut) Write(p []byte) (int, error) {
	*f = slices.DeleteFunc(*f, func(pipe *io.PipeWriter) bool {
		_, err := pipe.Write(p)
		return err != nil
	})
	if len(*f) == 0 {
		return 0, errors.New("no replica is left")
	}
	return len(p), nil
}
