package machine

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/slot"
)

const (
	// MaxMessage bounds an encoded Message, in bytes. It has two lists of at most
	// MaxNodes IDs, of 88 KB each, and ten sets of slots.
	MaxMessage = 256 << 10
	maxOthers  = 8
)

// Message is all that one node has for another after a step. Nobody modifies one.
type Message struct {
	// Epoch is the highest that the sender has heard of.
	Epoch election.Epoch `json:"e,omitempty"`
	// Version is that of the sender's Record, and Have that of the receiver's as
	// the sender holds it. Record is sent when it is new, and when Have has shown it missing.
	Version uint64  `json:"v"`
	Have    uint64  `json:"h,omitempty"`
	Record  *Record `json:"record,omitempty"`
	// Others are records that the receiver seems to lack.
	Others others `json:"others,omitempty"`
	Vitals

	// Suspects do not answer the sender. Failed are those of them that a majority
	// of masters suspects now.
	Suspects []ID `json:"suspects,omitempty"`
	Failed   []ID `json:"failed,omitempty"`

	// Pong repeats a Ping, Met a Meet, and Paused a Pause.
	Ping   int64  `json:"ping,omitempty"`
	Pong   int64  `json:"pong,omitempty"`
	Meet   uint64 `json:"meet,omitempty"`
	Met    uint64 `json:"met,omitempty"`
	Pause  uint64 `json:"pause,omitempty"`
	Paused uint64 `json:"paused,omitempty"`

	Ask *Ask `json:"ask,omitempty"`
	// Granted or Refused is the epoch of the Ask that is answered.
	Granted election.Epoch `json:"granted,omitempty"`
	Refused election.Epoch `json:"refused,omitempty"`
}

// Vitals are what changes too often to belong in a Record.
type Vitals struct {
	Offset int64 `json:"o,omitempty"`
	// Reach counts the nodes that answer the sender.
	Reach int `json:"r,omitempty"`
	// Loading means that the node does not hold its shard's data yet.
	Loading bool `json:"loading,omitempty"`
	// Fit means that it is a replica that would stand if its master failed.
	Fit bool `json:"fit,omitempty"`
}

// Ask is a replica's request for a vote.
type Ask struct {
	Epoch election.Epoch `json:"epoch"`
	// Slots are those that it would take from Master, which has them under MasterEpoch.
	Master      ID             `json:"master"`
	MasterEpoch election.Epoch `json:"master_epoch"`
	Slots       slot.Set       `json:"slots"`
	// Forced asks for the vote although the master has not failed.
	Forced bool `json:"forced,omitempty"`
}

type others []*Sighting

// UnmarshalJSON stops at maxOthers: a record is far larger than its shortest text.
func (o *others) UnmarshalJSON(text []byte) error {
	var few [maxOthers]*Sighting
	err := json.Unmarshal(text, &few)
	*o = slices.DeleteFunc(few[:], func(s *Sighting) bool { return s == nil })
	return err
}

// Encode returns the message as it travels.
func (m *Message) Encode() []byte {
	encoded, _ := json.Marshal(m) // no field can fail
	return encoded
}

// highest returns the largest of the epochs and versions that the receiver may keep.
func (m *Message) highest() uint64 {
	highest := max(uint64(m.Epoch), m.Have)
	if m.Record != nil {
		highest = max(highest, uint64(m.Record.Epoch), m.Record.Version)
	}
	for _, other := range m.Others {
		highest = max(highest, uint64(other.Epoch), other.Version)
	}
	return highest
}

// Decode reads and checks a message from outside.
func Decode(encoded []byte) (*Message, error) {
	m := new(Message)
	if err := json.Unmarshal(encoded, m); err != nil {
		return nil, err
	}
	if m.highest() > maxCounter || m.Ask != nil && m.Ask.Epoch > m.Epoch {
		return nil, errors.New("an epoch or a version is out of range")
	}
	malformed := func(id ID) bool { return !id.Valid() }
	if max(len(m.Suspects), len(m.Failed)) > MaxNodes || slices.ContainsFunc(m.Suspects, malformed) {
		return nil, errors.New("the list of suspects is malformed")
	}
	for _, other := range m.Others {
		if err := other.validate(); err != nil {
			return nil, err
		}
	}
	if m.Record != nil {
		return m, m.Record.validate()
	}
	return m, nil
}
