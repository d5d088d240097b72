package gossip

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// memberlist forgets a dead node and never calls on it again, so the two sides
// of a long partition would stay apart. A node therefore keeps calling on its
// seeds, and on the members that it has lost.

const (
	// contactMark, in the name of a node, tells the transport where to dial
	// one that is no member: "ID@host:port", or "@host:port" for whoever is there.
	contactMark = "@"
	// lostMemory is how long a lost member is called on. Seeds have no such limit.
	lostMemory = 24 * time.Hour
	// maxLost bounds the lost members; the one lost longest ago makes room.
	maxLost = 64
)

// contact is the schedule of calls on one address.
type contact struct {
	name    string
	since   time.Time
	due     time.Time
	pause   time.Duration
	calling bool
}

type contacts struct {
	interval time.Duration
	changed  chan struct{}

	mu      sync.Mutex
	seeds   map[string]*contact // by address
	missing map[string]*contact // by ID
}

func newContacts(interval time.Duration) *contacts {
	return &contacts{interval: interval, changed: make(chan struct{}, 1), missing: map[string]*contact{}}
}

func (c *contacts) setSeeds(addrs []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	seeds := make(map[string]*contact, len(addrs))
	for _, addr := range addrs {
		if seeds[addr] = c.seeds[addr]; seeds[addr] == nil {
			seeds[addr] = &contact{name: contactMark + addr}
		}
	}
	c.seeds = seeds
	wake(c.changed)
}

func (c *contacts) lost(member Member) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.missing) >= maxLost {
		delete(c.missing, slices.MinFunc(slices.Collect(maps.Keys(c.missing)), func(a, b string) int {
			return c.missing[a].since.Compare(c.missing[b].since)
		}))
	}
	c.missing[member.ID] = &contact{name: member.ID + contactMark + member.Addr, since: time.Now()}
	wake(c.changed)
}

func (c *contacts) found(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.missing, id)
}

// takeDue returns the contacts to call now, each owed a call of settle, and
// the time until the next is due.
func (c *contacts) takeDue(now time.Time) (due []*contact, wait time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.missing, func(_ string, lost *contact) bool { return now.Sub(lost.since) > lostMemory })
	wait = lostMemory
	for _, set := range []map[string]*contact{c.seeds, c.missing} {
		for _, target := range set {
			switch {
			case target.calling:
			case target.due.After(now):
				wait = min(wait, target.due.Sub(now))
			default:
				target.calling, due = true, append(due, target)
			}
		}
	}
	return due, wait
}

// settle schedules the next call. A seed that has answered is still called
// now and then, since its name may come to stand for another node.
func (c *contacts) settle(target *contact, answered bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if answered && target.since.IsZero() {
		target.pause = 30 * c.interval
	} else {
		target.pause = min(max(2*target.pause, c.interval/10), 5*c.interval)
	}
	target.calling, target.due = false, time.Now().Add(target.pause)
	wake(c.changed)
}

func (n *Node) rejoin(ctx context.Context) {
	for {
		due, wait := n.contacts.takeDue(time.Now())
		for _, target := range due {
			n.tasks.spawn(func(context.Context) {
				_, err := n.list.Join([]string{target.name + "/" + placeholder})
				n.contacts.settle(target, err == nil)
			})
		}
		select {
		case <-ctx.Done():
			return
		case <-n.contacts.changed:
		case <-time.After(wait):
		}
	}
}
