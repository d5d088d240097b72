package protocol

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
)

// Order is one thing for the node to do. An Executor carries it out.
type Order struct {
	kind         orderKind
	pass         pass
	self, source string
	marker       *Marker
}

type orderKind uint8

const (
	orderRelease orderKind = iota
	orderHold
	orderFollow
	orderPull
	orderLead
	orderMark
	orderPause
	orderResume
	orderCloseClients
)

// Done is the event that an Order has been carried out.
type Done struct {
	marker *Marker // if one was appended
	offset int64   // just past the marker
	ledger *ledger
}

// pass is what a replica shows its source. Both must be of one group and in one
// epoch, so nobody syncs from a stranger, a deposed master or a node that has
// moved on.
type pass struct {
	group ID
	epoch election.Epoch
	node  ID
}

func (p pass) prefix() string {
	return string(p.group) + ":" + strconv.FormatUint(uint64(p.epoch), 10) + ":"
}

func (p pass) credentials() string { return p.prefix() + string(p.node) }

// admit accepts the credentials of p's group and epoch.
func (p pass) admit(open func(ID) (control.Ack, error)) control.Admit {
	return func(credentials string) (control.Ack, error) {
		if id, ok := strings.CutPrefix(credentials, p.prefix()); ok && ID(id).Validate() == nil {
			return open(ID(id))
		}
		if !strings.HasPrefix(credentials, string(p.group)) {
			return nil, errors.New("this node belongs to another group")
		}
		return nil, fmt.Errorf("this node is in another epoch, %d", p.epoch)
	}
}

// Executor carries out orders. They may wait for the keyspace lock, so it runs
// apart from the machine, which keeps a lease alive through a long command.
type Executor struct {
	Node control.Node
	// Wake asks for a Step with no event. It must not block.
	Wake func()

	ledger *ledger
}

// Run carries out one order.
func (e *Executor) Run(o Order) Done {
	switch o.kind {
	case orderRelease:
		e.Node.Release()
	case orderHold:
		e.Node.Hold(o.pass.admit(func(ID) (control.Ack, error) { return func(int64) {}, nil }))
	case orderFollow, orderPull:
		e.Node.Follow(control.Source{Addr: o.source, Self: o.self, Credentials: o.pass.credentials(), TailOnly: o.kind == orderPull})
	case orderLead:
		if e.ledger != nil {
			e.ledger.close()
		}
		e.ledger = newLedger(e.Node.Commit, e.Wake)
		return Done{o.marker, e.Node.Lead(o.marker.encode(), o.pass.admit(e.ledger.open)), e.ledger}
	case orderMark:
		return Done{o.marker, e.Node.Mark(o.marker.encode()), e.ledger}
	case orderPause, orderResume:
		e.Node.Pause(o.kind == orderPause)
	case orderCloseClients:
		e.Node.CloseClients()
	}
	return Done{}
}
