package machine

import (
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Failover is the record of one attempt to change a master.
type Failover struct {
	// Number counts this master's records from 1, since the agent started.
	Number  int
	Epoch   election.Epoch
	Started time.Time
	Cause   Cause
	// Fault is what was wrong with the old master, if this agent saw anything.
	Fault string
	// From and To are addresses. To is empty if no replica was chosen.
	From, To string
	Outcome  Outcome
	// Reason says why the attempt was aborted.
	Reason string
	// Leader is the ID of the agent that led or, if Observed, that brought the
	// news. The fields below are known only to the leader.
	Leader string

	Votes, VotesNeeded int
	Phases             []PhaseTime
	// Choice says why To won, and why each other replica did not.
	Choice election.Ranking
	// Lossless means that To had all of From's writes.
	Lossless bool
}

// PhaseTime is how long a phase took.
type PhaseTime struct {
	Phase Phase
	Took  time.Duration
}

// Cause is what set off a failover.
type Cause string

// An observer that did not see the master fail cannot tell the cause.
const (
	MasterDown   Cause = "master-down"
	ByOperator   Cause = "operator"
	UnknownCause Cause = "unknown"
)

// Outcome is how a failover ended.
type Outcome string

// Observed is a failover that another agent, or a group, completed.
const (
	Completed Outcome = "completed"
	Aborted   Outcome = "aborted"
	Observed  Outcome = "observed"
)

// keptRecords bounds the history of each master.
const keptRecords = 16

func (w *watch) newRecord(epoch election.Epoch, leader string) Failover {
	r := Failover{
		Epoch: epoch, Started: w.m.origin.Add(w.m.now), Cause: UnknownCause,
		From: w.m.public(w.master.addr).String(), Leader: leader,
	}
	if r.Fault = w.masterFault(); r.Fault != "" || w.master.downSince != never || !w.master.answering && w.master.cmd.failures > 1 {
		r.Cause = MasterDown
	}
	return r
}

// observe records a switch that this agent did not make.
func (w *watch) observe(news wire.Hello, messenger string) {
	r := w.newRecord(news.ConfigEpoch, messenger)
	r.To, r.Outcome = w.m.public(news.Master).String(), Observed
	w.remember(r)
}

func (w *watch) remember(r Failover) {
	w.chronicle(r)
	if r.Number = 1; len(w.records) > 0 {
		r.Number += w.records[len(w.records)-1].Number
	}
	// A new slice, so that a status already handed out stays as it was.
	w.records = slices.Concat(w.records[max(len(w.records)-keptRecords+1, 0):], []Failover{r})
}
