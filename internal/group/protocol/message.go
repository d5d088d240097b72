package protocol

import (
	"errors"
	"fmt"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/maintenance"
)

// Message goes from one machine to another. It has at most one body; with none
// it only says who the sender is and what it knows. Nobody modifies a message
// once it is sent.
type Message struct {
	From Peer `json:"from"`
	// Boot tells this run of the sender from its earlier ones.
	Boot uint64 `json:"boot"`
	// Epoch is the highest that the sender has accepted.
	Epoch election.Epoch `json:"epoch"`
	// Released is the highest epoch whose master is known to have let go.
	Released election.Epoch `json:"released,omitempty"`
	// HandedOver means that this master went on to lead the switch itself.
	HandedOver bool `json:"handed_over,omitempty"`
	// Marker is the newest that the sender knows. It is nil if the sender is blank.
	Marker *Marker `json:"marker,omitempty"`
	// Maintenance is the latest order that the sender knows, while it matters.
	Maintenance maintenance.Order `json:"maintenance,omitzero"`

	Intro   *Intro   `json:"intro,omitempty"`
	Beat    *Beat    `json:"beat,omitempty"`
	Answer  *Answer  `json:"answer,omitempty"`
	Canvass *Canvass `json:"canvass,omitempty"`
	Fence   *Fence   `json:"fence,omitempty"`
	Report  *Report  `json:"report,omitempty"`
	Promote *Promote `json:"promote,omitempty"`
	Request *Request `json:"request,omitempty"`
	Reply   *Reply   `json:"reply,omitempty"`
}

// Intro is how a blank node presents itself.
type Intro struct {
	Claim    Claim `json:"claim"`
	Offset   int64 `json:"offset"`
	Priority int   `json:"priority"`
	// Upstream is the master that its configuration names.
	Upstream string `json:"upstream,omitempty"`
	// Fed means that it has synced from a master since it started.
	Fed bool `json:"fed,omitempty"`
	// Patient means that it has waited down-after for its upstream.
	Patient bool `json:"patient,omitempty"`
	// Met lists the agents of the blank nodes that it has met.
	Met []string `json:"met,omitempty"`
}

// Beat is a master's heartbeat. The message's Marker is the master's own.
type Beat struct {
	// Sent is the master's clock, for the answer to repeat.
	Sent time.Duration `json:"sent"`
	// Boot is the receiver's, as the master last heard it. If it matches, Offset
	// was read after the receiver started.
	Boot   uint64 `json:"boot"`
	Offset int64  `json:"offset"`
	Leased bool   `json:"leased,omitempty"`
	// Serving tells how the master came to serve. It is nil until it does.
	Serving *Switch `json:"serving,omitempty"`
	// Age is how long ago its reign began.
	Age     time.Duration `json:"age_ns"`
	Members []Health      `json:"members"`
}

// Answer promises a master to accept no fence for the length of its lease.
type Answer struct {
	Epoch election.Epoch `json:"epoch"`
	Sent  time.Duration  `json:"sent"`
	// Saved is the marker in the sender's state file.
	Saved Version `json:"saved"`
	Standing
}

// Standing is what a member is good for.
type Standing struct {
	Position election.Position `json:"position"`
	// Whole means that it holds all it ever acknowledged, so its position counts.
	Whole bool `json:"whole"`
	// Linked means that it is receiving a master's stream.
	Linked   bool `json:"linked"`
	Priority int  `json:"priority"`
}

// Health is a member of the roster as its master sees it.
type Health struct {
	Peer
	Standing
	// Down means that it has answered no heartbeat for the length of a lease.
	Down bool `json:"down"`
	// Lag is how many bytes it has yet to acknowledge, if it has acknowledged any.
	Lag *int64 `json:"lag,omitempty"`
}

// Round names one attempt by one leader.
type Round struct {
	// Epoch is zero while the leader canvasses.
	Epoch election.Epoch `json:"epoch"`
	Nonce uint64         `json:"nonce"`
}

// Canvass asks who would accept a fence. Nothing is saved for it, so a node that
// is merely cut off disturbs nobody by asking.
type Canvass struct {
	Round Round `json:"round"`
	// Proposal is the group that a blank sender would found.
	Proposal *Marker `json:"proposal,omitempty"`
}

// Fence tells a node to save the round's epoch, stop its stream and report.
type Fence struct {
	Round Round `json:"round"`
	// Pull, if set, tells it to fetch a missing tail and report again.
	Pull *Pull `json:"pull,omitempty"`
}

// Pull says where a tail is to be had and where it ends.
type Pull struct {
	Source string            `json:"source"`
	Until  election.Position `json:"until"`
}

// Report answers a Canvass or a Fence.
type Report struct {
	Round Round `json:"round"`
	Standing
	// Data is the last marker in the sender's data.
	Data *Marker `json:"data,omitempty"`
	// Refused means that the sender gave this epoch, or a later one, to another.
	Refused bool `json:"refused,omitempty"`
	// NoTail means that its Pull failed.
	NoTail bool `json:"no_tail,omitempty"`
}

// Promote names the master of a round's epoch.
type Promote struct {
	Round Round `json:"round"`
	// Marker is to be its first, but for the lease, which is the master's to set.
	Marker   *Marker           `json:"marker"`
	Required election.Position `json:"required"`
	// Successor is a better choice that could not catch up in time.
	Successor ID     `json:"successor,omitempty"`
	Switch    Switch `json:"switch"`
}

// Cause is why a group chose a master.
type Cause string

// The causes of a switch.
const (
	CauseFormation  Cause = "formation"
	CauseMasterDown Cause = "master-down"
	// CauseLetGo covers a master that lost its lease, was wedged or restarted.
	CauseLetGo      Cause = "master-let-go"
	CauseSwitchover Cause = "switchover"
	CauseShutdown   Cause = "shutdown"
	// CauseStrayEpoch is a master stepping over a fence that was left half done.
	CauseStrayEpoch Cause = "stray-epoch"
	// CausePreferred is a stopgap master yielding to the better choice.
	CausePreferred Cause = "preferred"
	CauseForced    Cause = "forced"
)

// Switch tells how a master came to serve.
type Switch struct {
	Epoch election.Epoch `json:"epoch"`
	Cause Cause          `json:"cause"`
	// From, To and Leader are data addresses. From is empty at formation.
	From   string `json:"from"`
	To     string `json:"to"`
	Leader string `json:"leader"`
	// Votes is how many of the Voters in the roster were fenced.
	Votes  int `json:"votes"`
	Voters int `json:"voters"`
	// Reason says why the winner won.
	Reason string `json:"reason"`
	// Lossy means that no majority had a position: writes may have been lost.
	Lossy  bool   `json:"lossy"`
	Phases Phases `json:"phases"`
}

// Phases splits the time that a switch took.
type Phases struct {
	// Detect runs from the leader's last heartbeat until it canvassed. In a
	// hand-over it is the time for which writes were paused.
	Detect  time.Duration `json:"detect_ns"`
	Elect   time.Duration `json:"elect_ns"`
	Fence   time.Duration `json:"fence_ns"`
	CatchUp time.Duration `json:"catch_up_ns"`
	// Promote runs until a majority held the new master's marker.
	Promote time.Duration `json:"promote_ns"`
}

// Action is what an operator asks for.
type Action string

// The actions of a Request.
const (
	ActionSwitch Action = "switch"
	// ActionForce is ActionSwitch while a master serves. Otherwise it recovers with
	// whoever is reachable.
	ActionForce  Action = "force"
	ActionForget Action = "forget"
)

// Request is an operator's wish, as an event and on its way to the master.
type Request struct {
	// Ticket is the caller's, to match the Reply.
	Ticket uint64 `json:"ticket"`
	Action Action `json:"action"`
	// Target is an id or an address. A switch needs none.
	Target string `json:"target,omitempty"`
}

// Reply answers a Request. None comes if the master is lost meanwhile.
type Reply struct {
	Ticket uint64 `json:"ticket"`
	// Refusal is empty on success.
	Refusal string `json:"refusal,omitempty"`
}

// Err returns the refusal as an error, or nil.
func (r Reply) Err() error {
	switch r.Refusal {
	case "":
		return nil
	case ErrBusy.Error():
		return ErrBusy
	default:
		return errors.New(r.Refusal)
	}
}

// Validate checks a message that came from outside. Step takes no other.
func (msg *Message) Validate() error {
	err := msg.From.validate()
	epoch := max(msg.Epoch, msg.Released)
	markers := []*Marker{msg.Marker}
	if msg.Intro != nil {
		err = errors.Join(err, msg.Intro.validate())
	}
	if msg.Beat != nil {
		err = errors.Join(err, msg.validateBeat())
	}
	if msg.Canvass != nil {
		markers = append(markers, msg.Canvass.Proposal)
	}
	if msg.Fence != nil {
		epoch = max(epoch, msg.Fence.Round.Epoch)
		if msg.Fence.Pull != nil {
			err = errors.Join(err, validateAddr(msg.Fence.Pull.Source))
		}
	}
	if msg.Report != nil {
		markers = append(markers, msg.Report.Data)
		if msg.Report.Whole && msg.Report.Data == nil {
			err = errors.Join(err, errors.New("a report has a position and no marker"))
		}
	}
	if p := msg.Promote; p != nil {
		markers = append(markers, p.Marker)
		if p.Marker == nil || p.Marker.Epoch != p.Round.Epoch {
			err = errors.Join(err, errors.New("a promotion lacks the marker of its epoch"))
		}
	}
	if epoch > maxEpoch {
		err = errors.Join(err, fmt.Errorf("epoch %d is out of range", epoch))
	}
	for _, k := range markers {
		if k != nil {
			err = errors.Join(err, k.Validate())
		}
	}
	return err
}

func (in *Intro) validate() error {
	if len(in.Met) > maxContacts {
		return fmt.Errorf("%d peers are more than %d", len(in.Met), maxContacts)
	}
	for _, addr := range in.Met {
		if err := validateAddr(addr); err != nil {
			return err
		}
	}
	return nil
}

func (msg *Message) validateBeat() error {
	if msg.Marker == nil || msg.Marker.Master != msg.From.ID || len(msg.Beat.Members) > MaxRoster {
		return errors.New("a heartbeat does not match its marker")
	}
	for _, h := range msg.Beat.Members {
		if err := h.validate(); err != nil {
			return err
		}
	}
	return nil
}
