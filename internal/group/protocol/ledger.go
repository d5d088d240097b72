package protocol

import (
	"errors"
	"math"
	"sync"

	"github.com/picket-ha/picket/internal/control"
)

// maxAccounts bounds the replicas that one master's ledger tracks.
const maxAccounts = 1024

// ledger turns the acknowledgements of one epoch into the offset that a majority
// holds. It is the one part of the protocol on the path of every write, so it
// stands apart from the machine: replicas' goroutines call it directly.
type ledger struct {
	mu       sync.Mutex
	accounts map[ID]*account
	voters   []*account // the roster without the master
	needed   int        // how many voters make a majority with the master
	commit   int64
	watched  bool
	closed   bool

	publish func(offset int64)
	wake    func()
}

// account is how much one replica has acknowledged. It never falls: a replica
// that restarts and forgets has no position until it has caught up again.
type account struct{ offset int64 }

func newLedger(publish func(int64), wake func()) *ledger {
	return &ledger{accounts: map[ID]*account{}, needed: math.MaxInt, publish: publish, wake: wake}
}

// open returns the function that takes one replica's acknowledgements.
func (l *ledger) open(id ID) (control.Ack, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.accounts[id] == nil && len(l.accounts) >= maxAccounts {
		return nil, errors.New("too many replicas in this epoch")
	}
	a := l.account(id)
	return func(offset int64) { l.ack(a, offset) }, nil
}

func (l *ledger) account(id ID) *account {
	if l.accounts[id] == nil {
		l.accounts[id] = &account{}
	}
	return l.accounts[id]
}

func (l *ledger) ack(a *account, offset int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if offset <= a.offset {
		return
	}
	a.offset = offset
	if offset > l.commit {
		l.recount()
	}
	if l.watched {
		l.wake()
	}
}

// setRoster makes the marker's roster the one that counts.
func (l *ledger) setRoster(k *Marker) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.voters, l.needed = l.voters[:0], k.majority()
	for _, p := range k.Roster {
		if p.ID == k.Master {
			l.needed--
		} else {
			l.voters = append(l.voters, l.account(p.ID))
		}
	}
	l.recount()
}

func (l *ledger) recount() {
	commit := heldBy(l.needed, l.voters, func(a *account) int64 { return a.offset })
	if commit != l.commit && !l.closed {
		l.commit = commit
		l.publish(commit)
	}
}

// heldBy returns the highest value that at least n of the holders have reached,
// or zero. With values 7, 3 and 9 that is 9 for one holder and 7 for two.
func heldBy[H any, V ~int64](n int, holders []H, value func(H) V) V {
	if n == 0 {
		return math.MaxInt64
	}
	var best V
	for _, h := range holders {
		v, reached := value(h), 0
		if v <= best {
			continue
		}
		for _, other := range holders {
			if value(other) >= v {
				reached++
			}
		}
		if reached >= n {
			best = v
		}
	}
	return best
}

// committed returns the offset that a majority holds.
func (l *ledger) committed() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.commit
}

// acknowledged returns the offset that one replica holds.
func (l *ledger) acknowledged(id ID) int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a := l.accounts[id]; a != nil {
		return a.offset
	}
	return 0
}

// watch says whether each acknowledgement should wake the machine. To miss none,
// start watching before reading the ledger.
func (l *ledger) watch(on bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.watched = on
}

// close keeps a late acknowledgement from committing in a later epoch.
func (l *ledger) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed, l.watched = true, false
}
