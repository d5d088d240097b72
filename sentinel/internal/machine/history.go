package machine

import (
	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// What set off a failover. An observer that did not see the master fail cannot tell.
const (
	byMasterDown = "master-down"
	byOperator   = "operator"
	byUnknown    = "unknown"
)

// newRecord begins the record of an attempt to replace the master.
func (w *watch) newRecord(epoch election.Epoch) overview.Failover {
	n := w.master
	r := overview.Failover{Epoch: uint64(epoch), Cause: byUnknown, From: w.m.public(n.addr).String(), Fault: w.masterFault()}
	if r.Fault != "" || n.downSince != never || !n.answering && n.cmd.failures > 1 {
		r.Cause = byMasterDown
	}
	return r
}

// observe records a switch that this agent did not make. messenger is the address
// of the peer that brought the news, if one did.
func (w *watch) observe(master wire.Address, epoch election.Epoch, messenger string) {
	r := w.newRecord(epoch)
	r.To, r.Outcome, r.Leader = w.m.public(master).String(), overview.Observed, messenger
	w.remember(r)
}

func (w *watch) remember(r overview.Failover) {
	r.At = w.m.origin.Add(w.m.now)
	w.history.Add(r)
}
