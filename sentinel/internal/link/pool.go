// Package link carries out the machine's Dials and Batches on real connections.
//
// Each link is one connection with one goroutine. It never reconnects and never
// repeats a command: what to do after a failure is the machine's decision. No
// method but Close waits, and no reply can take more than a bounded memory.
package link

import (
	"context"
	"net"
	"net/netip"
	"sync"

	"github.com/picket-ha/picket/sentinel/internal/machine"
)

// Pool owns the links of one machine. It is safe for concurrent use.
type Pool struct {
	dial   func(ctx context.Context, addr string) (net.Conn, error)
	report func(func(*machine.Machine))
	tasks  sync.WaitGroup

	mu    sync.Mutex
	links map[machine.LinkID]*link
}

type link struct {
	machine.Dial
	pool   *Pool
	cancel context.CancelFunc
	queue  []machine.Batch // guarded by pool.mu
	wake   chan struct{}
}

// NewPool returns a pool that connects through dial. It passes each thing that
// happens to report, as a call to make on the machine.
func NewPool(dial func(ctx context.Context, addr string) (net.Conn, error), report func(func(*machine.Machine))) *Pool {
	return &Pool{dial: dial, report: report, links: map[machine.LinkID]*link{}}
}

// Apply starts the effects that concern links. It must not be called after Close.
func (p *Pool) Apply(effects *machine.Effects) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, d := range effects.Dial {
		ctx, cancel := context.WithCancel(context.Background())
		l := &link{Dial: d, pool: p, cancel: cancel, wake: make(chan struct{}, 1)}
		p.links[d.Link] = l
		p.tasks.Go(func() { l.run(ctx) })
	}
	for _, batch := range effects.Send {
		if l := p.links[batch.Link]; l != nil {
			l.queue = append(l.queue, batch)
			select {
			case l.wake <- struct{}{}:
			default:
			}
		}
	}
	for _, id := range effects.HangUp {
		if l := p.links[id]; l != nil {
			l.cancel()
		}
	}
}

// Close ends every link and waits. The caller holds no lock that report takes.
func (p *Pool) Close() {
	p.mu.Lock()
	for _, l := range p.links {
		l.cancel()
	}
	p.mu.Unlock()
	p.tasks.Wait()
}

func (l *link) run(ctx context.Context) {
	err := l.serve(ctx)
	l.cancel()
	l.pool.mu.Lock()
	delete(l.pool.links, l.Link)
	l.pool.mu.Unlock()
	l.pool.report(func(m *machine.Machine) { m.Lost(l.Link, err) })
}

func (l *link) serve(ctx context.Context) error {
	dialing, cancel := context.WithTimeout(ctx, l.Timeout)
	conn, err := l.pool.dial(dialing, l.To.String())
	cancel()
	if err != nil {
		return err
	}
	defer conn.Close()
	// Cancelling a context does not interrupt go-redis; closing its socket does.
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	local, err := netip.ParseAddrPort(conn.LocalAddr().String())
	if err != nil {
		return err
	}
	l.pool.report(func(m *machine.Machine) { m.Connected(l.Link, local.Addr().Unmap()) })
	if l.Subscriber {
		return l.subscribe(ctx, conn)
	}
	return l.command(ctx, conn)
}

// next waits for batches to send.
func (l *link) next(ctx context.Context) ([]machine.Batch, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-l.wake:
		}
		l.pool.mu.Lock()
		batches := l.queue
		l.queue = nil
		l.pool.mu.Unlock()
		if len(batches) > 0 {
			return batches, nil
		}
	}
}
