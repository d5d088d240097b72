package protocol

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"time"

	"github.com/picket-ha/picket/election"
)

// Never is a time that does not come.
const Never = time.Duration(math.MaxInt64 / 4)

// State is what a node keeps in its state file. The zero State is a new node's.
type State struct {
	ID ID `json:"id"`
	// Epoch is the highest that the node has accepted from a leader or a master.
	Epoch election.Epoch `json:"epoch"`
	// Marker is the newest that it knows. It is nil while the node is blank.
	Marker *Marker `json:"marker,omitempty"`
	// Synced means that all it ever acknowledged is in its append-only file.
	Synced bool `json:"synced,omitempty"`
	// Stopped is its position at a clean stop, until it may acknowledge again.
	Stopped election.Position `json:"stopped,omitzero"`
}

// Validate checks a state that came from outside.
func (s State) Validate() error {
	switch {
	case s == State{}:
		return nil
	case s.Epoch > maxEpoch:
		return fmt.Errorf("epoch %d is out of range", s.Epoch)
	case s.Marker == nil:
		return s.ID.Validate()
	default:
		return errors.Join(s.ID.Validate(), s.Marker.Validate())
	}
}

// Settings are a machine's surroundings. As an event they replace the last ones.
type Settings struct {
	// Node and Agent are this node's own addresses.
	Node, Agent string
	// Size is how many blank nodes it takes to form a group.
	Size      int
	DownAfter time.Duration
	// Home is the data address of the master that the agent is configured with.
	Home string
	// Seeds are the addresses of agents that may be peers.
	Seeds []string
	// Epoch is the agent's. A new group starts above it.
	Epoch election.Epoch
}

// Event is a *Message, a Request, Settings, Saved, Done, Leave or Maintain. A nil
// event says that time has passed or the node has changed.
type Event interface{ event() }

// Saved is the event that the last Effects.Save has ended.
type Saved struct{ Err error }

// Leave is the event that the node is about to stop.
type Leave struct{}

func (*Message) event() {}
func (Request) event()  {}
func (Settings) event() {}
func (Saved) event()    {}
func (Done) event()     {}
func (Leave) event()    {}

// Effects is what one step asks of its caller. Its slices are valid until the
// next step. The machine itself holds back whatever has to wait for a save or an
// order, so the caller need not wait for either.
type Effects struct {
	// Lease is the time until which the node may serve, or zero. The node must
	// have it before anything is sent, for a message may say that it has let go.
	Lease time.Duration
	// Vouch means that the state file says Synced, or may. The node must know
	// before Save begins.
	Vouch bool
	Send  []Envelope
	// Orders go to the Executor in turn, and each Done comes back as an event.
	Orders []Order
	// Save, if set, is to be made durable and answered by Saved. No other is asked
	// for meanwhile.
	Save    *State
	Replies []Reply
	Notices []Notice
	// Switched is set when a new master is first known to serve, which it has done
	// for SwitchedAgo.
	Switched    *Switch
	SwitchedAgo time.Duration
	// Failed is set when this node gives up a switch, and says why in its Reason.
	Failed *Switch
	// Wake is the latest time for the next step.
	Wake time.Duration
}

// Envelope is a message and the address of the agent that it is for.
type Envelope struct {
	To      string
	Message *Message
}

// Notice is a line for the log.
type Notice struct {
	Level slog.Level
	Text  string
}
