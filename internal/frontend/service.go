// Package frontend serves one RESP port: listeners, TLS, authentication,
// pub/sub and the commands about connections. The data node and the agent each
// run a Service and supply their own commands.
//
// Each connection has a goroutine, which takes the Service's one lock, runs
// every command that has arrived, and releases it. Replies collect in memory
// and reach the sockets only after the release, so a slow peer delays nobody
// else. Unless a method says otherwise, its caller must hold the lock.
package frontend

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/acl"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/socket"
	"github.com/picket-ha/picket/internal/tlsconf"
)

// Options describe a port.
type Options struct {
	Settings *settings.Common
	Log      *slog.Logger
	// Commands must include those of this package that the port offers.
	Commands *command.Index
	// NewSession gives each client the part that runs its commands.
	NewSession func(*Client) Session
	// Identity returns the mode and role that HELLO reports. An agent has no role.
	Identity func() (mode, role string)
	// Seal, if set, runs before each release of the lock. It returns the
	// offset that Client.AwaitAll stands for.
	Seal func() int64
}

// Service is one port and its clients.
type Service struct {
	// Gate holds back output that reveals writes which are not yet safe.
	Gate  Gate
	Stats Stats

	opts        Options
	started     time.Time
	descriptors int // that clients may take
	settings    atomic.Pointer[settings.Common]
	tls         *tlsconf.Store
	ctx         context.Context
	cancel      context.CancelFunc
	tasks       sync.WaitGroup

	mu        sync.Mutex
	users     *acl.Registry
	listeners map[endpoint]net.Listener
	clients   map[int64]*Client
	lastID    int64
	dirty     []*Client // have output to send, or are leaving
	topics    [topicKinds]map[string]audience
	onReset   []func(*Client)
}

// New returns a Service that does not listen yet.
func New(opts Options) (*Service, error) {
	s := &Service{opts: opts, started: time.Now(), descriptors: clientDescriptors(), clients: map[int64]*Client{}}
	s.settings.Store(opts.Settings)
	s.Stats.Commands = make([]CommandStats, len(opts.Commands.All()))
	for kind := range s.topics {
		s.topics[kind] = map[string]audience{}
	}
	var err error
	if s.users, err = acl.New(opts.Commands, opts.Settings); err != nil {
		return nil, err
	}
	if opts.Settings.RequirePass != "" && s.users.Default().Open() {
		opts.Log.Warn("requirepass has no effect: the aclfile or a user line leaves the default user without a password")
	}
	if s.tls, err = tlsconf.New(opts.Settings, opts.Log); err != nil {
		return nil, err
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s, nil
}

// Listen opens the sockets and starts to serve. It takes the lock.
func (s *Service) Listen() error {
	s.Lock()
	defer s.Unlock()
	if err := s.listenOn(s.Settings()); err != nil {
		return err
	}
	s.warnOfLimits()
	s.tasks.Go(s.patrol)
	return nil
}

// StopListening refuses new connections and leaves the present ones.
func (s *Service) StopListening() { s.closeListeners(nil) }

// Close ends every connection and waits for their goroutines. It takes the lock.
func (s *Service) Close() {
	s.Lock()
	s.StopListening() // first, so that a client that sees its close finds the port shut
	s.cancel()
	s.Unlock()
	s.tasks.Wait()
}

// Settings returns the current settings. It needs no lock.
func (s *Service) Settings() *settings.Common { return s.settings.Load() }

// Configure puts new settings into effect. After an error the old ones hold.
func (s *Service) Configure(next *settings.Common) error {
	old := s.Settings()
	if next.TLS != old.TLS {
		if err := s.tls.Reload(next); err != nil {
			return fmt.Errorf("Unable to update TLS configuration: %w", err)
		}
	}
	if err := s.listenOn(next); err != nil {
		if undo := s.restore(old, next); undo != nil {
			s.opts.Log.Warn("Cannot listen on the previous addresses again", "error", undo)
		}
		return fmt.Errorf("Unable to listen on this port: %w", err)
	}
	s.users.Configure(next)
	s.settings.Store(next)
	return nil
}

func (s *Service) restore(old, refused *settings.Common) error {
	if refused.TLS == old.TLS {
		return s.listenOn(old)
	}
	return errors.Join(s.tls.Reload(old), s.listenOn(old))
}

// ReloadTLS reads the certificates again. After an error the old ones hold.
func (s *Service) ReloadTLS() error { return s.tls.Reload(s.Settings()) }

// Commands returns the port's commands. It needs no lock.
func (s *Service) Commands() *command.Index { return s.opts.Commands }

// ClientTLS returns the configuration for one outbound link, or nil for plain
// TCP. It needs no lock.
func (s *Service) ClientTLS() *tls.Config { return s.tls.Client() }

// OnReset registers a function to run when a client sends RESET or leaves.
func (s *Service) OnReset(forget func(*Client)) { s.onReset = append(s.onReset, forget) }

// Client returns the connected client with that ID, or nil.
func (s *Service) Client(id int64) *Client { return s.clients[id] }

// ClientCount is the number of connected clients of all kinds.
func (s *Service) ClientCount() int { return len(s.clients) }

// Clients lists the connected clients, oldest first.
func (s *Service) Clients() []*Client {
	return slices.SortedFunc(maps.Values(s.clients), func(a, b *Client) int { return int(a.ID - b.ID) })
}

// Lock takes the lock under which commands run.
func (s *Service) Lock() { s.mu.Lock() }

// Unlock releases the lock, then sends what was written under it. It never
// waits for a peer.
func (s *Service) Unlock() {
	var horizon int64
	if s.opts.Seal != nil {
		horizon = s.opts.Seal()
	}
	var few [8]*outbox
	ready := few[:0]
	for posted := 0; posted != len(s.dirty); posted++ { // a client that leaves may add others
		c := s.dirty[posted]
		if s.dirty[posted] = nil; c.post(horizon) {
			ready = append(ready, &c.outbox)
		}
	}
	s.dirty = s.dirty[:0]
	s.mu.Unlock()
	for _, o := range ready {
		o.flush()
	}
}

// Yield lets other clients have the lock in the middle of a command. What has
// been written so far stays unsent, since the command may yet reveal more.
func (s *Service) Yield() {
	unfinished := s.dirty
	s.dirty = nil
	s.mu.Unlock()
	socket.Yield()
	s.mu.Lock()
	s.dirty = unfinished
}

// patrol closes clients that have been idle, or slow to read, for too long.
func (s *Service) patrol() {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-s.ctx.Done():
			return
		case now := <-ticker.C:
			s.Lock()
			s.Stats.sample(now)
			for _, c := range s.clients {
				c.checkIdle(now)
				if !c.overSoftLimit.IsZero() {
					c.touch()
				}
			}
			s.Unlock()
		}
	}
}

// CountError records an error reply for INFO.
func (s *Service) CountError(err error) { s.Stats.countError(resp.ErrorText(err)) }
