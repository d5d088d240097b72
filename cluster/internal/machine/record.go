package machine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/slot"
)

const (
	// MaxNodes bounds the nodes that one node knows, itself included.
	MaxNodes = 2048

	idLength = 40
	// maxCounter bounds an epoch or a version in a message. A node may count on
	// from there, so its file is held only to what cannot overflow.
	maxCounter = 1 << 62
)

// ID names a node or a shard, in 40 hexadecimal digits.
type ID string

func newID(r *rand.Rand) ID {
	return ID(fmt.Sprintf("%016x%016x%08x", r.Uint64(), r.Uint64(), r.Uint32()))
}

// Valid reports whether the ID is well formed.
func (id ID) Valid() bool {
	return len(id) == idLength && strings.Trim(string(id), "0123456789abcdef") == ""
}

// Endpoint is how a node asks to be reached. A port that is off is zero.
type Endpoint struct {
	// Announced is cluster-announce-ip. Without it a node is where it is seen.
	Announced string `json:"announced,omitempty"`
	Hostname  string `json:"hostname,omitempty"`
	Port      int    `json:"port"`
	TLSPort   int    `json:"tls_port,omitempty"`
	BusPort   int    `json:"bus_port"`
}

// Record is what a node says of itself.
type Record struct {
	ID ID `json:"id"`
	// Version grows with each change.
	Version uint64 `json:"version"`
	Endpoint
	// Shard is shared by a master and its replicas, and outlasts failovers.
	Shard ID `json:"shard"`
	// Master is empty for a master.
	Master ID `json:"master,omitempty"`
	// Epoch is the config epoch under which the node claims Slots.
	Epoch      election.Epoch `json:"epoch"`
	Slots      slot.Set       `json:"slots,omitzero"`
	NoFailover bool           `json:"no_failover,omitempty"`
}

// Sighting is a Record, and the IP address at which its node was seen.
type Sighting struct {
	Record
	Seen string `json:"seen,omitempty"`
}

// Host is where the node is reached. It is empty for a node that has met nobody.
func (s *Sighting) Host() string { return cmp.Or(s.Announced, s.Seen) }

// validate keeps out what could pass for another field in CLUSTER NODES.
func (r *Record) validate() error {
	unfit := func(c rune) bool { return c <= ' ' || c > '~' || c == ',' || c == '@' }
	switch {
	case !r.ID.Valid() || !r.Shard.Valid() || r.Master != "" && !r.Master.Valid() || r.Master == r.ID:
		return errors.New("a node has a malformed ID")
	case r.Version == 0 || r.Version > math.MaxInt64 || r.Epoch > election.MaxEpoch:
		return fmt.Errorf("node %s has a version or an epoch out of range", r.ID)
	case min(r.Port, r.TLSPort, r.BusPort) < 0 || max(r.Port, r.TLSPort, r.BusPort) > math.MaxUint16:
		return fmt.Errorf("node %s has a port out of range", r.ID)
	case max(len(r.Announced), len(r.Hostname)) > math.MaxUint8 || strings.ContainsFunc(r.Announced+r.Hostname, unfit):
		return fmt.Errorf("node %s has a malformed address", r.ID)
	case r.Master != "" && !r.Slots.Empty():
		return fmt.Errorf("replica %s claims slots", r.ID)
	}
	return nil
}

func (s *Sighting) validate() error {
	if ip, err := netip.ParseAddr(s.Seen); s.Seen != "" && (err != nil || ip.Zone() != "") {
		return fmt.Errorf("%.64q is not an IP address", s.Seen)
	}
	return s.Record.validate()
}

// State is what a node remembers across a restart. The zero State is a new node's.
type State struct {
	Self         ID             `json:"self"`
	CurrentEpoch election.Epoch `json:"current_epoch"`
	VoteEpoch    election.Epoch `json:"vote_epoch"`
	Nodes        []Known        `json:"nodes"`
	Migrating    map[int]ID     `json:"migrating,omitempty"`
	Importing    map[int]ID     `json:"importing,omitempty"`
}

// Known is one node of a State.
type Known struct {
	Sighting
	// Owned is what this node credits it with: its claim, less what a higher epoch
	// has taken, plus what it has given up and nobody has claimed since.
	Owned slot.Set `json:"owned,omitzero"`
}

// Equal reports whether the two say the same.
func (s *State) Equal(other *State) bool {
	return s.Self == other.Self && s.CurrentEpoch == other.CurrentEpoch && s.VoteEpoch == other.VoteEpoch &&
		slices.Equal(s.Nodes, other.Nodes) && maps.Equal(s.Migrating, other.Migrating) && maps.Equal(s.Importing, other.Importing)
}

// Validate says why a State from outside cannot be used.
func (s *State) Validate() error {
	if len(s.Nodes) > MaxNodes || s.CurrentEpoch > election.MaxEpoch || s.VoteEpoch > s.CurrentEpoch {
		return errors.New("it has too many nodes, or an epoch out of range")
	}
	var owned slot.Set
	listed := map[ID]bool{}
	for i := range s.Nodes {
		n := &s.Nodes[i]
		switch err := n.validate(); {
		case err != nil:
			return err
		case listed[n.ID]:
			return fmt.Errorf("node %s is listed twice", n.ID)
		case owned.Overlaps(&n.Owned) || n.Master != "" && !n.Owned.Empty() || n.ID == s.Self && n.Owned != n.Slots:
			return fmt.Errorf("node %s owns a slot that cannot be its own", n.ID)
		}
		listed[n.ID] = true
		owned.Include(&n.Owned)
	}
	if !listed[s.Self] {
		return errors.New("the node itself is not listed")
	}
	for _, open := range []map[int]ID{s.Migrating, s.Importing} {
		for at, other := range open {
			if at < 0 || at >= slot.Count || !listed[other] {
				return fmt.Errorf("slot %d is being moved, but it or the other node does not exist", at)
			}
		}
	}
	return nil
}
