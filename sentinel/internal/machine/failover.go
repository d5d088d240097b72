package machine

import (
	"errors"
	"fmt"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Phase is a step of a failover.
type Phase string

// The phases, in order. Only a hand-over has to catch up. The master changes
// between the last two.
const (
	Electing   Phase = "electing"
	Selecting  Phase = "selecting"
	CatchingUp Phase = "catching-up"
	Promoting  Phase = "promoting"
	Repointing Phase = "repointing"
)

// Mode is how an operator wants a failover done.
type Mode uint8

// Whatever the mode, a master that does not answer is replaced at once.
const (
	Graceful    Mode = iota // hand over without loss if the master allows it
	Coordinated             // be elected first, and fail rather than risk a loss
	Forced                  // promote without regard to the master
)

// Request describes a failover. Its zero value is the automatic one.
type Request struct {
	Manual bool
	Mode   Mode
	// Target, if set, is the only replica that may be promoted.
	Target wire.Address
}

// failover is an attempt that this agent leads or hopes to.
type failover struct {
	Request
	epoch      election.Epoch
	voteSaved  Revision
	phase      Phase
	phaseSince time.Duration
	// canvassing is set while peers are being asked for their votes.
	canvassing bool
	from       wire.Address
	target     *node
	// paused is the master while its writes may be held. Once it has confirmed
	// that, goal is the offset that the target must reach. After switchBy too
	// little of the pause is left for its demotion.
	paused   *node
	goal     int64
	switchBy time.Duration
	// orderedAt is when the promotion was last sent, or never.
	orderedAt time.Duration
	// verdict tells the operator, once, whether the failover is going ahead.
	verdict func(error)
	record  overview.Failover
}

// abortion is the event that ends a failover without a new master.
type abortion string

const (
	notElected    abortion = "-failover-abort-not-elected"
	noGoodReplica abortion = "-failover-abort-no-good-slave"
	replicaFailed abortion = "-failover-abort-slave-timeout"
)

// Failover starts an operator's failover. Unless it returns an error, verdict
// is called once, from within a later call of the machine, when the promotion
// is about to be sent or the attempt has failed.
func (m *Machine) Failover(name string, r Request, verdict func(error)) error {
	w := m.byName[name]
	switch {
	case w == nil:
		return ErrNoMaster
	case w.failover != nil:
		return resp.Error("INPROG Failover already in progress")
	case m.tilted():
		return errors.New("this agent is in TILT mode; try again when it has left it, or ask another")
	case m.epoch == election.MaxEpoch:
		return errors.New("there is no epoch left")
	}
	m.logf(logging.Warning, "Executing user requested FAILOVER of '%s'", name)
	r.Manual = true
	w.startFailover(r, verdict)
	return nil
}

func (w *watch) startFailover(r Request, verdict func(error)) {
	m := w.m
	m.learnEpoch(w, m.epoch+1)
	w.report(logging.Warning, "+try-failover", w.label(w.master))
	w.cast(m.epoch, m.id)
	w.failover = &failover{
		Request: r, epoch: m.epoch, voteSaved: w.voteSaved, phase: Electing, phaseSince: m.now,
		from: w.master.addr, orderedAt: never, verdict: verdict, record: w.newRecord(m.epoch),
	}
	if r.Manual {
		w.failover.record.Cause, w.failover.record.Fault = byOperator, ""
	}
	w.touch()
}

// enter is the one place where the phase changes.
func (w *watch) enter(f *failover, next Phase) {
	f.closePhase(w.m.now)
	f.phase = next
	w.touch()
}

func (f *failover) closePhase(now time.Duration) {
	f.record.Phases = append(f.record.Phases, overview.Phase{Name: string(f.phase), Took: now - f.phaseSince})
	f.phaseSince = now
}

func (f *failover) tell(err error) {
	if verdict := f.verdict; verdict != nil {
		f.verdict = nil
		verdict(err)
	}
}

func (w *watch) stepFailover() {
	f := w.failover
	if f == nil {
		return
	}
	if !f.Manual && w.master.downSince == never && (f.phase == Electing || f.phase == Selecting) {
		w.abort(notElected, "the master is answering again")
		return
	}
	// Each phase has its own timeout, but none runs while the agent is stalled.
	if f.paused != nil && w.reached(f.switchBy) {
		w.abort(replicaFailed, "the pause of the master's writes has run out")
		return
	}
	switch f.phase {
	case Electing:
		w.elect(f)
	case Selecting:
		w.choose(f)
	case CatchingUp:
		w.catchUp(f)
	case Promoting:
		w.promote(f)
	case Repointing:
		w.repoint(f)
	}
}

func (w *watch) startPromotion(f *failover) {
	w.report(logging.Notice, "+failover-state-send-slaveof-noone", w.label(f.target))
	w.enter(f, Promoting)
	f.tell(nil)
}

// promote is the phase in which the chosen replica is told to be a master,
// until its INFO says that it is.
func (w *watch) promote(f *failover) {
	n := f.target
	switch {
	case f.orderedAt != never && n.infoAt >= f.orderedAt && n.info.Role == wire.Master:
		w.crown(f)
	case w.silent(&n.instance):
		w.giveUpOn(n, "it stopped answering while being promoted")
	case w.reached(f.phaseSince + w.promotionTimeout(f)):
		w.giveUpOn(n, "it did not become a master in time")
	case n.answering && !n.ordering && (f.orderedAt == never || n.infoAt > f.orderedAt):
		// Sent again only if a later INFO shows that the order was lost.
		if f.orderedAt == never {
			w.report(logging.Notice, "+failover-state-wait-promotion", w.label(n))
		}
		f.orderedAt = w.m.now
		w.order(n, nil, func(reply *resp.Value) {
			if reply != nil && reply.Kind == resp.Failure && w.failover == f && f.phase == Promoting {
				w.giveUpOn(n, fmt.Sprintf("it refused promotion: %.200s", reply.Text))
			}
		})
	}
}

func (w *watch) giveUpOn(n *node, why string) {
	n.refusal = why
	w.abort(replicaFailed, fmt.Sprintf("%v: %s", n.addr, why))
}

// crown makes the promoted replica the master. Clients and peers hear of it
// now, not when the other replicas have followed.
func (w *watch) crown(f *failover) {
	m, old := w.m, w.master
	w.report(logging.Warning, "+promoted-slave", w.label(f.target))
	w.report(logging.Warning, "+failover-state-reconf-slaves", w.label(old))
	w.enter(f, Repointing)
	w.switchTo(f.target.addr, f.epoch, "leader")
	if m.crashes&CrashAfterPromotion != 0 {
		m.out.Crash = true
	}
	// An old master that still takes writes cannot wait for its turn.
	if w.responsive(old) {
		w.startRepoint(old, f, "+slave-reconf-sent")
	}
	w.resume(f)
}

// abort ends a failover that has not changed the master.
func (w *watch) abort(event abortion, why string) {
	f := w.failover
	w.explain(string(event), w.label(w.master), why)
	w.close(f, overview.Aborted, why)
	switch event {
	case noGoodReplica:
		f.tell(resp.Error("NOGOODSLAVE No suitable replica to promote: " + why))
		w.holdOff(awaitsReplica, 2*w.options.FailoverTimeout)
	default:
		f.tell(errors.New("the failover was abandoned: " + why))
		w.retrySoon()
	}
}

// cancel drops any failover under way, because events have overtaken it.
func (w *watch) cancel(why string) {
	switch f := w.failover; {
	case f == nil:
	case f.phase == Repointing:
		w.finish()
	default:
		w.m.logf(logging.Notice, "The failover of '%s' in epoch %d is dropped: %s", w.name, f.epoch, why)
		w.close(f, overview.Aborted, why)
		f.tell(errors.New("the failover was dropped: " + why))
	}
}

func (w *watch) close(f *failover, outcome overview.Outcome, why string) {
	w.resume(f)
	f.closePhase(w.m.now)
	f.record.Outcome, f.record.Why = outcome, why
	w.failover = nil
	w.remember(f.record)
	w.touch()
}
