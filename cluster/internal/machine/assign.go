package machine

import (
	"errors"
	"fmt"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/slot"
)

var errNotMaster = errors.New("Target node is not a master")

func (m *Machine) assigned() *slot.Set {
	all := new(slot.Set)
	for _, n := range m.nodes {
		all.Include(&n.Owned)
	}
	return all
}

// AddSlots is CLUSTER ADDSLOTS.
type AddSlots struct{ Slots *slot.Set }

func (c AddSlots) happen(m *Machine) error {
	busy := m.assigned()
	busy.Retain(c.Slots)
	for at := range busy.All() {
		return fmt.Errorf("Slot %d is already busy", at)
	}
	if m.self.Master != "" {
		return errors.New("Only a master can be given slots")
	}
	m.give(m.self, c.Slots)
	return nil
}

// DelSlots is CLUSTER DELSLOTS. Another master's slots return to it with its next message.
type DelSlots struct{ Slots *slot.Set }

func (c DelSlots) happen(m *Machine) error {
	free := *c.Slots
	free.Exclude(m.assigned())
	for at := range free.All() {
		return fmt.Errorf("Slot %d is already unassigned", at)
	}
	m.give(nil, c.Slots)
	return nil
}

// FlushSlots is CLUSTER FLUSHSLOTS.
type FlushSlots struct{ HasKeys bool }

func (c FlushSlots) happen(m *Machine) error {
	if c.HasKeys {
		return errors.New("DB must be empty to perform CLUSTER FLUSHSLOTS.")
	}
	m.give(nil, new(m.self.Owned))
	return nil
}

// SlotAction is what CLUSTER SETSLOT does.
type SlotAction uint8

// All but Stable name a node.
const (
	Stable SlotAction = iota
	Migrate
	Import
	Assign
)

// SetSlot is CLUSTER SETSLOT.
type SetSlot struct {
	Slot   int
	Action SlotAction
	Node   ID
	// HasKeys means that this node holds keys of the slot.
	HasKeys bool
}

func (c SetSlot) happen(m *Machine) error {
	n, mine := m.member(c.Node), m.self.Owned.Has(c.Slot)
	switch {
	case m.self.Master != "":
		return errors.New("Please use SETSLOT only with masters.")
	case c.Action == Stable:
		delete(m.migrating, c.Slot)
		delete(m.importing, c.Slot)
	case c.Action == Migrate && !mine:
		return fmt.Errorf("I'm not the owner of hash slot %d", c.Slot)
	case c.Action == Import && mine:
		return fmt.Errorf("I'm already the owner of hash slot %d", c.Slot)
	case n == nil && c.Action == Assign:
		return unknownNode(c.Node)
	case n == nil:
		return fmt.Errorf("I don't know about node %.128s", c.Node)
	case n.Master != "":
		return errNotMaster
	case c.Action == Migrate:
		m.migrating[c.Slot] = n.ID
	case c.Action == Import:
		m.importing[c.Slot] = n.ID
	case mine && n != m.self && c.HasKeys:
		return fmt.Errorf("Can't assign hashslot %d to a different node while I still hold keys for this hash slot.", c.Slot)
	default:
		m.assign(c, n)
	}
	m.promise()
	return nil
}

func (m *Machine) assign(c SetSlot, to *node) {
	mine := m.self.Owned.Has(c.Slot)
	if !c.HasKeys {
		delete(m.migrating, c.Slot)
	}
	if to == m.self && !mine {
		for p := range m.peers() {
			if p.Slots.Has(c.Slot) && p.Owned.Has(c.Slot) {
				p.ceded.Add(c.Slot)
				p.defences = maxDefences
			}
		}
		m.lead()
	}
	m.give(to, slot.Span(c.Slot, c.Slot))
	if mine && m.self.count == 0 && m.set.Migrate {
		m.follow(to)
	}
}

// lead gives this node an epoch above every other, unless it has one.
func (m *Machine) lead() {
	behind := m.self.Epoch == 0 || m.self.Epoch < m.ballot.Current
	for p := range m.peers() {
		behind = behind || p.Epoch == m.self.Epoch
	}
	if behind {
		m.takeEpoch()
	}
}

// BumpEpoch is CLUSTER BUMPEPOCH.
type BumpEpoch struct{}

func (BumpEpoch) happen(m *Machine) error {
	m.lead()
	return nil
}

// SetEpoch is CLUSTER SET-CONFIG-EPOCH.
type SetEpoch struct{ Epoch int64 }

func (c SetEpoch) happen(m *Machine) error {
	switch {
	case c.Epoch < 0 || c.Epoch > maxCounter/2:
		return fmt.Errorf("Invalid config epoch specified: %d", c.Epoch)
	case len(m.nodes) > 1:
		return errors.New("The user can assign a config epoch only when the node does not know any other node.")
	case m.self.Epoch != 0:
		return errors.New("Node config epoch is already non-zero")
	}
	m.self.Epoch = election.Epoch(c.Epoch)
	m.hearOfEpoch(m.self.Epoch)
	return nil
}

// Replicate is CLUSTER REPLICATE.
type Replicate struct {
	Master  ID
	HasKeys bool
}

func (c Replicate) happen(m *Machine) error {
	n := m.member(c.Master)
	switch {
	case n == nil:
		return unknownNode(c.Master)
	case n == m.self:
		return errors.New("Can't replicate myself")
	case n.Master != "":
		return errors.New("I can only replicate a master, not a replica.")
	case m.self.Master == "" && (m.self.count > 0 || c.HasKeys):
		return errors.New("To set a master the node must be empty and without assigned slots.")
	}
	m.follow(n)
	return nil
}
