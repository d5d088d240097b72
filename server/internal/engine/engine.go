// Package engine runs data commands: it decides whether one may run, gives it
// the keys, and carries its changes to the replication stream, to WATCH, to
// blocked clients and to subscribers.
//
// Three things hold for every command that uses a Call. It sees one instant of
// the clock. Its effects enter the stream whole, inside MULTI and EXEC if there
// are several. And its reply waits until all that it reveals is safe.
//
// Everything here needs the lock, which is that of the frontend.Service.
package engine

import (
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/settings"
)

// Command is a row of the data node's command table.
type Command = command.Row[*Call]

// Host is the node around an Engine. Its methods run under the lock.
type Host interface {
	// Standing is asked before each batch of commands.
	Standing(now time.Time) Standing
	// Append adds whole transactions to the stream and returns its new end.
	// Marker is the last marker among them, or nil.
	Append(effects, marker []byte) (end int64)
	// AppendLocal takes the effects of a write to a writable replica, which are
	// no part of the stream. They leave the stream's database selected.
	AppendLocal(effects []byte)
	// Disown says that the data is no longer what the stream describes.
	Disown()
}

// Standing is what the node's role allows at the moment.
type Standing struct {
	// Master means that the node adds to the stream, expires and evicts.
	Master bool
	// Guarded means that replies wait for the frontend's Gate.
	Guarded bool
	Loading bool
	// Stale refuses all but the commands flagged command.Stale.
	Stale bool
	// NoWrites and NoReads, if set, are the replies to such commands.
	NoWrites, NoReads error
	// NoPing, if set, is the reply to PING.
	NoPing error
}

// Hooks let other packages follow the Engine. Set all of them before it serves.
type Hooks struct {
	// BeforeCommand and AfterCommand bracket each command that runs, nested
	// ones too.
	BeforeCommand func(c *Call)
	AfterCommand  func(c *Call, took time.Duration)
	// KeyChanged gets a nil client for expiry and eviction.
	KeyChanged func(by *frontend.Client, key []byte)
	Flushed    func()
	// Releasing precedes each release of the lock.
	Releasing func()
	// MakeRoom runs before a client's command while maxmemory is set, and
	// reports whether memory is still over it.
	MakeRoom func() (over bool)
	// ScriptFlags returns the flags that a command of the scripting category
	// has with these arguments.
	ScriptFlags func(spec *command.Spec, args [][]byte) command.Flags
}

// Stats are the counters of the keyspace.
type Stats struct {
	Hits, Misses     int64
	Expired, Evicted int64
}

// Engine is the data of one node and the clients that work on it.
type Engine struct {
	Hooks Hooks
	Stats Stats
	Log   *slog.Logger
	// PassiveExpiry leaves expired keys until they are looked up.
	PassiveExpiry bool

	host     Host
	service  *frontend.Service
	table    *command.Table[*Call]
	store    *keyspace.Store
	settings atomic.Pointer[settings.Node]

	turn
	changes   int64
	streamDB  int
	streamEnd int64
	unsafe    unsafeKeys
	watchers  map[dbKey][]*session
	redo      *session
	blocking
	pauses
	clustering

	// localExpiry holds the expiry times that clients have set on a replica.
	localExpiry map[dbKey]int64

	busy      error         // set while a slow script lets others in
	calm      chan struct{} // closed when that script has ended
	halted    atomic.Bool
	torn      bool // Halt has left a script half done, which no reply or effect may show
	started   time.Time
	heldSince atomic.Int64 // when the running batch began, from started; 0 if none
}

// turn is the state of one holding of the lock.
type turn struct {
	standing  Standing
	began     time.Time
	beganNano int64         // on the wall clock
	elapsed   time.Duration // from began to the start of the current command
	now       int64         // Unix milliseconds, still during a command
	full      bool          // memory is over the limit
	effects
}

type dbKey struct {
	db  int
	key string
}

// New returns an Engine without data or commands.
func New(set *settings.Node, log *slog.Logger, host Host) *Engine {
	e := &Engine{
		Log: log, host: host, store: keyspace.New(set.Databases), streamDB: noDB,
		watchers: map[dbKey][]*session{}, started: time.Now(),
	}
	e.blocked = map[dbKey]*waitQueue{}
	e.settings.Store(set)
	return e
}

// Open builds the command table from the engine's own commands and the
// families, and returns the port, which does not listen yet.
func (e *Engine) Open(families ...[]Command) (*frontend.Service, error) {
	shared := Adapt(append(frontend.Commands(), frontend.NodeCommands()...))
	own := [][]Command{shared, transactionCommands(), publishCommands(), clientCommands()}
	rows := slices.Concat(append(own, families...)...)
	e.table = command.NewTable(rows, Adapt(frontend.HelpFor(rows)))
	set := e.Settings()
	for _, line := range set.Renames {
		if err := e.table.Rename(line.Args()[0], line.Args()[1]); err != nil {
			return nil, line.Errorf("%w", err)
		}
	}
	var err error
	e.service, err = frontend.New(frontend.Options{
		Settings: &set.Common, Log: e.Log, Commands: &e.table.Index,
		NewSession: e.newSession, Identity: e.identity, Seal: e.release,
	})
	return e.service, err
}

// Adapt lets commands that need only their connection join the table.
func Adapt(rows []frontend.Command) []Command {
	return command.Adapt(rows, func(c *Call) *frontend.Request { return &c.Request })
}

func (e *Engine) identity() (mode, role string) {
	if mode = "standalone"; e.cluster != nil {
		mode = "cluster"
	}
	if e.standing.Master {
		return mode, "master"
	}
	return mode, "replica"
}

// Service returns the port, once Open has made it.
func (e *Engine) Service() *frontend.Service { return e.service }

// Settings returns the current settings. It needs no lock.
func (e *Engine) Settings() *settings.Node { return e.settings.Load() }

// Configure replaces the settings.
func (e *Engine) Configure(next *settings.Node) { e.settings.Store(next) }

// Limits says when small collections become large ones. It needs no lock.
func (e *Engine) Limits() collection.Limits {
	set := e.Settings()
	return collection.Limits{
		HashEntries: set.HashMaxListpackEntries, HashValue: set.HashMaxListpackValue,
		SortedSetEntries: set.ZSetMaxListpackEntries, SortedSetValue: set.ZSetMaxListpackValue,
		SetIntegers: set.SetMaxIntsetEntries,
	}
}

// Usage says how the use of keys is recorded. It needs no lock.
func (e *Engine) Usage() keyspace.Usage {
	set := e.Settings()
	return keyspace.Usage{
		LFU: set.MaxMemoryPolicy.LFU(), LogFactor: set.LFULogFactor, DecayMinutes: int(set.LFUDecayTime / time.Minute),
	}
}

// Store returns the data as it is, expired keys included. Commands use a Call.
func (e *Engine) Store() *keyspace.Store { return e.store }

// ReplaceStore swaps all the data for other data, and propagates nothing.
func (e *Engine) ReplaceStore(store *keyspace.Store) {
	if e.store = store; e.cluster != nil {
		store.IndexSlots()
	}
	e.replaced(func(int) bool { return true })
}

// Changes counts the changes since the start, for save points.
func (e *Engine) Changes() int64 { return e.changes }

// Now is the time of the current command, in Unix milliseconds.
func (e *Engine) Now() int64 { return e.now }

// Standing returns what the node's role allows.
func (e *Engine) Standing() Standing { return e.standing }

// Lock takes the lock for work other than a client's. Unlike the Service's
// Lock, it never returns in the middle of a script.
func (e *Engine) Lock() {
	e.service.Lock()
	for e.busy != nil {
		calm := e.calm
		e.service.Unlock()
		<-calm
		e.service.Lock()
	}
	e.begin(time.Now())
}

// Unlock releases the lock.
func (e *Engine) Unlock() { e.service.Unlock() }

func (e *Engine) begin(now time.Time) {
	e.began, e.beganNano = now, now.UnixNano()
	e.setElapsed(0)
	if e.busy == nil {
		e.heldSince.Store(int64(now.Sub(e.started)))
	}
	e.Reconsider()
}

func (e *Engine) setElapsed(elapsed time.Duration) {
	e.elapsed, e.now = elapsed, (e.beganNano+int64(elapsed))/int64(time.Millisecond)
}

// Reconsider asks the Host for the Standing again, after something has changed it.
func (e *Engine) Reconsider() {
	e.standing = e.host.Standing(e.began)
	e.unsafe.enable(e.standing.Guarded, e.streamEnd)
}

// Occupied returns how long the lock has been held. It needs no lock.
func (e *Engine) Occupied() time.Duration {
	since := e.heldSince.Load()
	if since == 0 {
		return 0
	}
	return time.Since(e.started) - time.Duration(since)
}

// Halt tells a running script to give up. It needs no lock.
func (e *Engine) Halt() { e.halted.Store(true) }
