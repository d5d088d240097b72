package protocol

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
)

const (
	// MaxRoster is the most members whose votes count. Further nodes follow the
	// master without being admitted.
	MaxRoster = 15
	// maxForgotten is how many forgotten ids a marker remembers.
	maxForgotten = 32
	// maxEpoch leaves an accepted epoch room to grow.
	maxEpoch = election.MaxEpoch / 2
	// maxLease keeps sums of times from overflowing.
	maxLease = 365 * 24 * time.Hour

	idLength      = 40
	maxAddrLength = 300
	markerFormat  = 1
)

// ID names a node or a group for good. An address never does.
type ID string

// Short is enough of an id for a log line.
func (id ID) Short() string { return string(id[:min(len(id), 8)]) }

// Validate checks an id that came from outside.
func (id ID) Validate() error {
	notHex := func(c byte) bool { return (c < '0' || c > '9') && (c < 'a' || c > 'f') }
	if len(id) != idLength || slices.ContainsFunc([]byte(id), notHex) {
		return fmt.Errorf("id %.50q is not %d hexadecimal digits", id, idLength)
	}
	return nil
}

// Peer is a node and where it was last known to be.
type Peer struct {
	ID    ID     `json:"id"`
	Node  string `json:"node"`
	Agent string `json:"agent"`
}

func (p Peer) validate() error {
	return errors.Join(p.ID.Validate(), validateAddr(p.Node), validateAddr(p.Agent))
}

func validateAddr(addr string) error {
	unprintable := func(c byte) bool { return c <= ' ' || c > '~' }
	_, _, err := net.SplitHostPort(addr)
	if err != nil || len(addr) > maxAddrLength || slices.ContainsFunc([]byte(addr), unprintable) {
		return fmt.Errorf("address %.50q is not host:port", addr)
	}
	return nil
}

// Version orders the markers of a group.
type Version struct {
	// Epoch is zero in a founding marker, which no master has appended.
	Epoch election.Epoch `json:"epoch"`
	// Change counts the markers that the epoch's master appended after its first.
	Change int `json:"change"`
}

func (v Version) before(w Version) bool {
	return cmp.Or(cmp.Compare(v.Epoch, w.Epoch), cmp.Compare(v.Change, w.Change)) < 0
}

// Marker is a group's constitution, as a master appends it to the stream. It is
// never modified once made.
type Marker struct {
	Group ID `json:"group"`
	Version
	// Master appended the marker. In a founding marker it is the node whose data
	// is to be kept.
	Master ID `json:"master"`
	// Lease is how long an answer to a heartbeat binds a member.
	Lease     time.Duration `json:"lease_ns"`
	Roster    []Peer        `json:"roster"`
	Forgotten []ID          `json:"forgotten,omitempty"`
	// Lossy is set by a recovery, and stays until a master has served and so has
	// reported it. The one that the recovery chose may die before it does.
	Lossy bool `json:"lossy,omitempty"`
}

func (k *Marker) index(id ID) int {
	return slices.IndexFunc(k.Roster, func(p Peer) bool { return p.ID == id })
}

func (k *Marker) has(id ID) bool { return k.index(id) >= 0 }

func (k *Marker) forgot(id ID) bool { return slices.Contains(k.Forgotten, id) }

func (k *Marker) majority() int { return election.Majority(len(k.Roster)) }

func (k *Marker) founding() bool { return k.Epoch == 0 }

// next returns a copy of k to be changed and appended.
func (k *Marker) next() *Marker {
	next := *k
	next.Change++
	next.Roster = slices.Clone(k.Roster)
	return &next
}

// without returns the marker that follows k once id has left the roster.
func (k *Marker) without(id ID) *Marker {
	next := k.next()
	next.Roster = slices.DeleteFunc(next.Roster, func(p Peer) bool { return p.ID == id })
	return next
}

// Validate checks a marker that came from outside.
func (k *Marker) Validate() error {
	switch {
	case len(k.Roster) == 0 || len(k.Roster) > MaxRoster:
		return fmt.Errorf("a roster of %d members is not between 1 and %d", len(k.Roster), MaxRoster)
	case len(k.Forgotten) > maxForgotten:
		return fmt.Errorf("%d forgotten members are more than %d", len(k.Forgotten), maxForgotten)
	case k.Lease <= 0 || k.Lease > maxLease:
		return fmt.Errorf("lease %v is out of range", k.Lease)
	case k.Epoch > maxEpoch:
		return fmt.Errorf("epoch %d is out of range", k.Epoch)
	}
	for i, p := range k.Roster {
		if err := p.validate(); err != nil {
			return err
		}
		if k.index(p.ID) != i {
			return fmt.Errorf("member %s is in the roster twice", p.ID)
		}
	}
	for _, id := range k.Forgotten {
		if err := id.Validate(); err != nil {
			return err
		}
	}
	return errors.Join(k.Group.Validate(), k.Master.Validate())
}

// storedMarker is a marker as streams and snapshots hold it.
type storedMarker struct {
	Format int `json:"format"`
	Marker
}

func (k *Marker) encode() []byte {
	encoded, err := json.Marshal(storedMarker{markerFormat, *k})
	if err != nil {
		panic(fmt.Sprintf("marker %+v cannot be encoded: %v", k, err))
	}
	return encoded
}

// DecodeMarker reads a marker from a stream or a snapshot.
func DecodeMarker(encoded []byte) (*Marker, error) {
	var stored storedMarker
	if err := json.Unmarshal(encoded, &stored); err != nil {
		return nil, err
	}
	if stored.Format != markerFormat {
		return nil, fmt.Errorf("format %d is not the %d that this version reads", stored.Format, markerFormat)
	}
	if err := stored.Validate(); err != nil {
		return nil, err
	}
	return &stored.Marker, nil
}
