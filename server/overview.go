package server

import (
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/replication"
)

const (
	// figuresLast is how long one reading serves, so that no number of onlookers
	// can keep the lock from clients.
	figuresLast = 100 * time.Millisecond
	// figuresPatience is how long an onlooker waits for a new one.
	figuresPatience = 250 * time.Millisecond
)

func (n *node) Role() overview.Role {
	switch s := n.Status(); {
	case s.Loading:
		return overview.Loading
	case s.Wedged:
		return overview.Busy
	case s.Broken || n.stopped():
		return overview.Waiting
	case s.Plain && s.Upstream == "" || n.leased(time.Now()):
		return overview.Master
	case s.Link == control.LinkUp:
		return overview.Replica
	case s.Link == control.LinkSyncing:
		return overview.Syncing
	default:
		return overview.Waiting
	}
}

func (n *node) Overview() *overview.Node {
	o := &overview.Node{}
	o.Figures, o.FiguresAge = n.readings.get(n.ctx.Done(), n.readFigures)

	replicas, at, now := n.master.Followers(), n.stream.Position(), time.Now()
	o.Role, o.Upstream, o.Uptime = n.Role(), n.published.Load().Upstream, now.Sub(n.started)
	o.Offset, o.Backlog, o.BacklogLimit = at.Offset, at.Offset-at.Oldest, n.Settings().ReplBacklogSize
	o.Held, o.Waits = n.service.Gate.Waiting(), histogram(n.service.Gate.Waits())
	for _, f := range replicas {
		link := overview.Link{Addr: net.JoinHostPort(f.Host, strconv.Itoa(f.Port)), Online: f.State == replication.Online}
		if link.Online {
			link.Lag, link.Delay = max(at.Offset-f.Offset, 0), n.growth.age(now, f.Offset)
		}
		o.Replicas = append(o.Replicas, link)
	}
	return o
}

func (n *node) readFigures() *overview.Figures {
	n.engine.Lock()
	defer n.engine.Unlock()
	if n.stopped() {
		return nil
	}
	set, files, store := n.Settings(), n.keeper.Status(), n.engine.Store()
	port, keys, syncs := &n.service.Stats, n.engine.Stats, n.master.Counts()
	f := &overview.Figures{
		Clients: n.service.Census().Clients, Blocked: n.engine.BlockedClients(), MaxClients: set.MaxClients,
		Memory: n.memory.Used(), MaxMemory: set.MaxMemory, Evicts: set.MaxMemoryPolicy != settings.NoEviction, Commands: port.Processed,
		AppendOnly: files.AppendOnly, AppendFailing: files.Log.Err != nil || files.Rewrites.Failures > 0, AppendSize: files.Log.Size,
		Saving: files.Saves.Running || files.Rewrites.Running, SaveFailing: files.Saves.Failures > 0,
		LastSave: files.LastSave, Unsaved: files.UnsavedChanges,
		Counters: overview.Counters{
			Connections: port.Connections, RefusedConnections: port.RejectedConnections, BytesIn: port.BytesIn, BytesOut: port.BytesOut,
			Hits: keys.Hits, Misses: keys.Misses, Expired: keys.Expired, Evicted: keys.Evicted,
			FullSyncs: syncs.Full, PartialSyncs: syncs.Partial, RefusedSyncs: syncs.PartialRefused,
		},
	}
	for i := range store.Databases() {
		f.Keys, f.Expiring = f.Keys+store.DB(i).Len(), f.Expiring+store.DB(i).Volatile()
	}
	for _, spec := range n.service.Commands().All() {
		if stats := &port.Commands[spec.ID]; stats.Calls+stats.Rejected > 0 {
			f.ByCommand = append(f.ByCommand, overview.Command{Name: spec.Name, Rejected: stats.Rejected, Failed: stats.Failed, Latency: histogram(*stats)})
		}
	}
	return f
}

func histogram(stats frontend.CommandStats) overview.Histogram {
	return overview.Histogram{Count: stats.Calls, Sum: stats.Time, Buckets: stats.Latency}
}

// readings shares one reading among all who ask at about the same time. At most
// one goroutine waits for the keyspace lock on their behalf.
type readings struct {
	mu      sync.Mutex
	last    *overview.Figures
	takenAt time.Time
	// pending is closed when the reading under way, begun at askedAt, is done.
	pending chan struct{}
	askedAt time.Time
}

func (r *readings) get(stop <-chan struct{}, read func() *overview.Figures) (figures *overview.Figures, age time.Duration) {
	if pending, until := r.refresh(read); pending != nil {
		select {
		case <-pending:
		case <-stop:
		case <-time.After(time.Until(until)):
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.last == nil {
		return nil, 0
	}
	return r.last, time.Since(r.takenAt)
}

func (r *readings) refresh(read func() *overview.Figures) (pending <-chan struct{}, until time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pending == nil && time.Since(r.takenAt) >= figuresLast {
		r.pending, r.askedAt = make(chan struct{}), time.Now()
		go func() {
			figures := read()
			r.mu.Lock()
			defer r.mu.Unlock()
			close(r.pending)
			r.last, r.takenAt, r.pending = figures, time.Now(), nil
		}()
	}
	return r.pending, r.askedAt.Add(figuresPatience)
}
