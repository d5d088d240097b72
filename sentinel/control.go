package sentinel

import (
	"cmp"
	"fmt"
	"net"
	"strings"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// This file implements control.Agent, whose comments are the contract.

func (a *agent) Endpoint() control.Endpoint {
	a.port.Lock()
	defer a.port.Unlock()
	globals, set := a.machine.Globals(), a.port.Settings()
	return control.Endpoint{Announce: globals.AnnounceIP, Bound: set.BoundIPs(), Port: cmp.Or(globals.AnnouncePort, peerPort(set))}
}

func (a *agent) Watches() []control.Watch {
	a.port.Lock()
	defer a.port.Unlock()
	state, _ := a.machine.State()
	watches := make([]control.Watch, len(state.Masters))
	for i, m := range state.Masters {
		addr, _ := a.machine.MasterAddress(m.Name)
		watches[i] = control.Watch{
			Name: m.Name, Master: addr.String(), DownAfter: m.DownAfter, Quorum: m.Quorum, Epoch: uint64(state.CurrentEpoch),
		}
		for _, peer := range m.Peers {
			watches[i].Peers = append(watches[i].Peers, peer.Addr.String())
		}
	}
	return watches
}

func (a *agent) Steer(name string, view control.View, operator control.Operator) {
	next := machine.Steering{Master: splitAddress(view.Master), Epoch: min(election.Epoch(view.Epoch), election.MaxEpoch), Down: view.Down}
	for _, m := range view.Members {
		next.Members = append(next.Members, machine.Member{Node: splitAddress(m.Node), Agent: splitAddress(m.Agent), Down: m.Down})
	}
	a.act(func(m *machine.Machine) {
		if err := m.Steer(name, next); err != nil {
			a.log.Warn("A group cannot steer a name that is not monitored", "name", name)
			return
		}
		a.operators[name] = operator
	})
}

// splitAddress gives the zero address for text that is not host:port.
func splitAddress(text string) wire.Address {
	host, port, _ := net.SplitHostPort(text)
	addr, _ := wire.ParseAddress(host, port)
	return addr
}

// delegate answers a command about a steered name from its group, which may
// wait for other members and so runs without the lock. A nil reply is OK.
func (a *agent) delegate(r *frontend.Request, ask func(control.Operator) (reply func(*resp.Writer), err error)) error {
	name := string(r.Args[2])
	operator := a.operators[name]
	if _, monitored := a.machine.MasterAddress(name); !monitored {
		return machine.ErrNoMaster
	} else if operator == nil {
		return fmt.Errorf("the agents of '%s' are not a Picket group", name)
	}
	a.replyFrom(r, func() (func(*resp.Writer), error) {
		reply, err := ask(operator)
		return reply, withCode(err)
	})
	return nil
}

// withCode lets an error that starts with a code in capitals go out as it is.
func withCode(err error) error {
	if err != nil {
		if code, _, _ := strings.Cut(err.Error(), " "); len(code) > 2 && strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == "" {
			return resp.Error(err.Error())
		}
	}
	return err
}

func (a *agent) forget(r *frontend.Request) error {
	member := string(r.Args[3])
	return a.delegate(r, func(o control.Operator) (func(*resp.Writer), error) { return nil, o.Forget(a.ctx, member) })
}

func (a *agent) describeGroup(r *frontend.Request) error {
	return a.delegate(r, func(o control.Operator) (func(*resp.Writer), error) {
		document := o.Describe()
		return func(out *resp.Writer) { out.Bulk(document) }, nil
	})
}
