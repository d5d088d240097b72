package engine

import (
	"errors"
	"strconv"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/slot"
)

const (
	errCrossSlot   = resp.Error("CROSSSLOT Keys in request don't hash to the same slot")
	errTryAgain    = resp.Error("TRYAGAIN Multiple keys request during rehashing of slot")
	errUnserved    = resp.Error("CLUSTERDOWN Hash slot not served")
	errDown        = resp.Error("CLUSTERDOWN The cluster is down")
	errDownToWrite = resp.Error("CLUSTERDOWN The cluster is down and only accepts read commands")

	noSlot = -1
)

// placement is where the keys of a command, or of a transaction, are.
type placement struct {
	slot     int
	crossed  bool
	channels bool // they are shard channels
	// present and absent count the keys, in a slot that is being moved.
	present, absent int
	first           []byte
	several         bool
}

func (p *placement) addCommand(e *Engine, spec *command.Spec, args [][]byte) {
	if spec.Channels.Sharded {
		for _, channel := range spec.Channels.In(args) {
			p.channels = true
			p.add(channel)
		}
	}
	for key := range spec.KeysIn(args) {
		name := args[key.Index]
		p.add(name)
		if _, leaving := e.assigned.Migrating[p.slot]; !leaving && !e.assigned.Importing.Has(p.slot) {
			continue
		}
		if e.alive(dbKey{0, string(name)}) {
			p.present++
		} else {
			p.absent++
		}
	}
}

func (p *placement) add(name []byte) {
	if p.slot == noSlot {
		p.slot, p.first = slot.Of(name), name
	} else if string(name) != string(p.first) {
		p.several, p.crossed = true, p.crossed || slot.Of(name) != p.slot
	}
}

// route says where a client's command must go, if not here.
func (s *session) route(c *Call, flags command.Flags) error {
	e := s.engine
	lease := e.cluster.Lease()
	if e.busy == nil && e.cluster.Assignment() != e.assigned {
		e.reassign()
	}
	e.lease = lease
	p := placement{slot: noSlot}
	if s.transaction != nil && isExec(c.Spec) {
		for _, q := range s.transaction.queue {
			p.addCommand(e, q.spec, q.args)
		}
	} else {
		p.addCommand(e, c.Spec, c.Args)
	}
	if s.slot = p.slot; p.slot == noSlot || e.standing.Loading && !p.channels {
		return nil
	}
	return s.redirect(&p, c.Spec, flags)
}

func (s *session) redirect(p *placement, spec *command.Spec, flags command.Flags) error {
	to := s.engine.assigned
	owner := to.Owners[p.slot]
	if owner == 0 {
		return errUnserved
	}
	if p.crossed {
		return errCrossSlot
	}
	if err := s.engine.checkUp(p, flags); err != nil {
		return err
	}
	target, leaving := to.Migrating[p.slot]
	arriving := to.Importing.Has(p.slot)
	switch {
	case (leaving || arriving) && spec.Name == "migrate":
		return nil
	case leaving && p.absent > 0 && p.present > 0:
		return errTryAgain
	case leaving && p.absent > 0:
		return s.sendTo("ASK", p.slot, target)
	case arriving && (s.asking || spec.Is(command.Asking)):
		if p.several && p.absent > 0 {
			return errTryAgain
		}
		return nil
	case owner == to.Self:
		return nil
	case owner == to.Source && (s.readOnly || p.channels) && flags&command.Write == 0:
		return nil
	}
	return s.sendTo("MOVED", p.slot, owner)
}

// checkUp says why a cluster that is down refuses a command.
func (e *Engine) checkUp(p *placement, flags command.Flags) error {
	if !e.assigned.Down && e.lease.Sub(e.began) > e.elapsed {
		return nil
	}
	switch set := &e.Settings().Cluster; {
	case p.channels && !set.AllowShardPubSubWhenDown, !p.channels && !set.AllowReadsWhenDown:
		return errDown
	case flags&command.Write != 0:
		return errDownToWrite
	}
	return nil
}

func (s *session) sendTo(how string, at int, node uint16) error {
	route := s.engine.assigned.Routes[node]
	return resp.Error(how + " " + strconv.Itoa(at) + " " + route.Host + ":" + strconv.Itoa(route.PortFor(s.client.Secure())))
}

// turnAway is refuse for a redirection, which a client must see even as the reply to EXEC.
func (s *session) turnAway(c *Call, err error) {
	if isExec(c.Spec) {
		s.Reset()
		c.Refuse(err)
		return
	}
	s.refuse(c, err)
}

// RouteNested says why a script in a cluster may not make this call. With
// oneSlot, all of its keys must be in the slot of the first.
func (c *Call) RouteNested(oneSlot bool) error {
	e, s := c.Engine, c.session
	if e.cluster == nil {
		return nil
	}
	p := placement{slot: noSlot}
	if p.addCommand(e, c.Spec, c.Args); p.slot == noSlot {
		return nil
	}
	err := s.redirect(&p, c.Spec, c.Spec.Flags)
	switch {
	case errors.Is(err, errDownToWrite):
		return errors.New("Script attempted to execute a write command while the cluster is down and readonly")
	case errors.Is(err, errDown):
		return errors.New("Script attempted to access a key while the cluster is down")
	case err != nil:
		return errors.New("Script attempted to access a non local key in a cluster node")
	case s.slot == noSlot:
		s.slot = p.slot
	case oneSlot && p.slot != s.slot:
		return errors.New("Script attempted to access keys that do not hash to the same slot")
	}
	return nil
}
