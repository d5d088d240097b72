package cluster

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"

	"github.com/picket-ha/picket/cluster/internal/bus"
	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/slot"
)

var (
	errSyntax     = errors.New("syntax error")
	errNotInteger = errors.New("value is not an integer or out of range")
	errSlot       = errors.New("Invalid or out of range slot")
)

type call = control.ClusterCall

func (c *membership) Commands() []command.Row[*call] {
	const (
		tells   = command.Stale | command.Loading
		changes = command.Stale | command.Admin | command.NoScript
	)
	return []command.Row[*call]{
		{Name: "info", Arity: 2, Flags: tells, Run: c.info},
		{Name: "myid", Arity: 2, Flags: tells, Run: c.myID},
		{Name: "nodes", Arity: 2, Flags: tells, Run: c.nodes},
		{Name: "slots", Arity: 2, Flags: tells, Run: c.slots},
		{Name: "shards", Arity: 2, Flags: tells, Run: c.shards},
		{Name: "links", Arity: 2, Flags: tells, Run: c.links},
		{Name: "replicas", Arity: 3, Flags: tells | command.Admin, Run: c.replicas},
		{Name: "slaves", Arity: 3, Flags: tells | command.Admin, Run: c.replicas},
		{Name: "count-failure-reports", Arity: 3, Flags: tells | command.Admin, Run: c.countReports},
		{Name: "overview", Arity: 2, Flags: tells, Run: c.tellOverview},
		{Name: "keyslot", Arity: 3, Flags: tells, Run: keySlot},
		{Name: "countkeysinslot", Arity: 3, Flags: command.Stale, Run: countKeys},
		{Name: "getkeysinslot", Arity: 4, Flags: command.Stale, Run: getKeys},

		{Name: "meet", Arity: -4, Flags: changes, Run: c.change(meet)},
		{Name: "forget", Arity: 3, Flags: changes, Run: c.change(forget)},
		{Name: "replicate", Arity: 3, Flags: changes, Run: c.change(replicate)},
		{Name: "failover", Arity: -2, Flags: changes, Run: c.change(failover)},
		{Name: "addslots", Arity: -3, Flags: changes, Run: c.change(addSlots(1))},
		{Name: "addslotsrange", Arity: -4, Flags: changes, Run: c.change(addSlots(2))},
		{Name: "delslots", Arity: -3, Flags: changes, Run: c.change(delSlots(1))},
		{Name: "delslotsrange", Arity: -4, Flags: changes, Run: c.change(delSlots(2))},
		{Name: "flushslots", Arity: 2, Flags: changes, Run: c.change(flushSlots)},
		{Name: "setslot", Arity: -4, Flags: changes, Run: c.change(setSlot)},
		{Name: "set-config-epoch", Arity: 3, Flags: changes, Run: c.change(setEpoch)},
		{Name: "bumpepoch", Arity: 2, Flags: changes, Run: c.bumpEpoch},
		{Name: "reset", Arity: -2, Flags: changes, Run: c.reset},
		{Name: "saveconfig", Arity: 2, Flags: changes, Run: c.saveConfig},
	}
}

// parser turns a call into an event for the machine.
type parser func(*call) (machine.Event, error)

func (c *membership) change(parse parser) func(*call) error {
	return func(r *call) error {
		event, err := parse(r)
		if err == nil {
			err = c.apply(r, event)
		}
		if err == nil {
			r.Out.OK()
		}
		return err
	}
}

// apply returns once the outcome is on disk and in effect.
func (c *membership) apply(r *call, event machine.Event) error {
	defer r.Data.Settle()
	return c.step(event)
}

func meet(r *call) (machine.Event, error) {
	if len(r.Args) > 5 {
		return nil, r.Spec.ArityError()
	}
	port, ok := resp.ParseInt(r.Args[3])
	if !ok {
		return nil, fmt.Errorf("Invalid TCP base port specified: %.128s", r.Args[3])
	}
	busPort := port + bus.PortOffset
	if len(r.Args) == 5 {
		if busPort, ok = resp.ParseInt(r.Args[4]); !ok {
			return nil, fmt.Errorf("Invalid TCP bus port specified: %.128s", r.Args[4])
		}
	}
	ip, err := netip.ParseAddr(string(r.Args[2]))
	if err != nil || min(port, busPort) <= 0 || max(port, busPort) > math.MaxUint16 {
		return nil, fmt.Errorf("Invalid node address specified: %.128s:%s", r.Args[2], r.Args[3])
	}
	return machine.Meet{Addr: netip.AddrPortFrom(ip, uint16(busPort)).String()}, nil
}

func forget(r *call) (machine.Event, error) { return machine.Forget{Node: machine.ID(r.Args[2])}, nil }

func replicate(r *call) (machine.Event, error) {
	return machine.Replicate{Master: machine.ID(r.Args[2]), HasKeys: !r.Data.Empty()}, nil
}

func flushSlots(r *call) (machine.Event, error) {
	return machine.FlushSlots{HasKeys: !r.Data.Empty()}, nil
}

// option returns the position among the choices of a call's only option, or -1 if it has none.
func option(r *call, choices ...string) (int, error) {
	if len(r.Args) == 2 {
		return -1, nil
	}
	at := slices.IndexFunc(choices, func(choice string) bool { return resp.Is(r.Args[2], choice) })
	if at < 0 || len(r.Args) > 3 {
		return 0, errSyntax
	}
	return at, nil
}

func failover(r *call) (machine.Event, error) {
	at, err := option(r, "force", "takeover")
	return machine.Failover{Mode: []machine.FailoverMode{machine.Orderly, machine.Force, machine.Takeover}[at+1]}, err
}

func parseSlot(word []byte) (int, error) {
	at, ok := resp.ParseInt(word)
	if !ok || at < 0 || at >= slot.Count {
		return 0, errSlot
	}
	return int(at), nil
}

// parseSlots reads single slots if width is 1, and pairs of first and last if it is 2.
func parseSlots(r *call, width int) (*slot.Set, error) {
	if len(r.Args[2:])%width != 0 {
		return nil, r.Spec.ArityError()
	}
	slots := new(slot.Set)
	for words := range slices.Chunk(r.Args[2:], width) {
		first, errFirst := parseSlot(words[0])
		last, errLast := parseSlot(words[width-1])
		switch {
		case errFirst != nil || errLast != nil:
			return nil, errSlot
		case first > last:
			return nil, fmt.Errorf("start slot number %d is greater than end slot number %d", first, last)
		}
		for at := first; at <= last; at++ {
			if slots.Has(at) {
				return nil, fmt.Errorf("Slot %d specified multiple times", at)
			}
			slots.Add(at)
		}
	}
	return slots, nil
}

func addSlots(width int) parser {
	return func(r *call) (machine.Event, error) {
		slots, err := parseSlots(r, width)
		return machine.AddSlots{Slots: slots}, err
	}
}

func delSlots(width int) parser {
	return func(r *call) (machine.Event, error) {
		slots, err := parseSlots(r, width)
		return machine.DelSlots{Slots: slots}, err
	}
}

func setSlot(r *call) (machine.Event, error) {
	at, err := parseSlot(r.Args[2])
	if err != nil {
		return nil, err
	}
	event := machine.SetSlot{Slot: at, Node: machine.ID(r.Args[len(r.Args)-1]), HasKeys: r.Data.CountKeys(at) > 0}
	switch action, named := r.Args[3], len(r.Args) == 5; {
	case resp.Is(action, "stable") && len(r.Args) == 4:
		event.Action = machine.Stable
	case resp.Is(action, "migrating") && named:
		event.Action = machine.Migrate
	case resp.Is(action, "importing") && named:
		event.Action = machine.Import
	case resp.Is(action, "node") && named:
		event.Action = machine.Assign
	default:
		return nil, errors.New("Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP")
	}
	return event, nil
}

func setEpoch(r *call) (machine.Event, error) {
	epoch, ok := resp.ParseInt(r.Args[2])
	if !ok {
		return nil, errNotInteger
	}
	return machine.SetEpoch{Epoch: epoch}, nil
}

func (c *membership) bumpEpoch(r *call) error {
	before := c.view().Self.Epoch
	if err := c.apply(r, machine.BumpEpoch{}); err != nil {
		return err
	}
	outcome, epoch := "BUMPED ", c.view().Self.Epoch
	if epoch == before {
		outcome = "STILL "
	}
	r.Out.Status(outcome + strconv.FormatUint(uint64(epoch), 10))
	return nil
}

func (c *membership) reset(r *call) error {
	at, err := option(r, "hard", "soft")
	if err == nil {
		err = c.apply(r, machine.Reset{Hard: at == 0, HasKeys: !r.Data.Empty()})
	}
	if err != nil {
		return err
	}
	r.Data.Flush()
	r.Out.OK()
	return nil
}

func (c *membership) saveConfig(r *call) error {
	c.file.forget()
	if err := c.save(); err != nil {
		return err
	}
	r.Out.OK()
	return nil
}

func keySlot(r *call) error {
	r.Out.Count(slot.Of(r.Args[2]))
	return nil
}

func countKeys(r *call) error {
	switch at, ok := resp.ParseInt(r.Args[2]); {
	case !ok:
		return errNotInteger
	case at < 0 || at >= slot.Count:
		return errors.New("Invalid slot")
	default:
		r.Out.Count(r.Data.CountKeys(int(at)))
		return nil
	}
}

func getKeys(r *call) error {
	at, okSlot := resp.ParseInt(r.Args[2])
	limit, okLimit := resp.ParseInt(r.Args[3])
	switch {
	case !okSlot || !okLimit:
		return errNotInteger
	case at < 0 || at >= slot.Count || limit < 0:
		return errors.New("Invalid slot or number of keys")
	}
	keys := r.Data.Keys(int(at), int(min(limit, math.MaxInt32)))
	r.Out.Array(len(keys))
	for _, key := range keys {
		r.Out.Bulk(key)
	}
	return nil
}
