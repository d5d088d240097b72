package machine

import (
	"fmt"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// candidacy is a watch's part in elections.
//
// Each master has a ballot of its own. New epochs come from the agent's one
// counter, as Redis Sentinel expects, but an election for one master does not
// spoil a slightly older one for another, so many can fail over at once.
type candidacy struct {
	ballot    election.Ballot
	voteSaved Revision // holds ballot.Vote

	// The agent does not stand before notBefore, unless what it awaits happens.
	notBefore time.Duration
	awaits    awaited
	// favoured is the peer that it expects to lead meanwhile.
	favoured string
	attempts int
}

type awaited uint8

const (
	awaitsNothing awaited = iota
	awaitsVoters          // enough peers to be reachable
	awaitsReplica         // a replica to become fit
	awaitsLeader          // the favoured peer to fail
)

// stagger is the head start of each agent over the next in order of ID. It
// covers the save of a vote and a trip to the peers.
const stagger = 40 * time.Millisecond

// Answer is the reply to SENTINEL IS-MASTER-DOWN-BY-ADDR.
type Answer struct {
	Down bool
	Vote election.Vote
	// After is the revision that must be on disk before the answer is sent.
	After Revision
}

// Question answers whether the master at addr is down, and if candidate is an
// agent's ID, takes that as a request for this agent's vote in epoch.
func (m *Machine) Question(addr wire.Address, epoch election.Epoch, candidate string) Answer {
	w := m.watchAt(addr)
	if w == nil || w.steering != nil || w.suspended() {
		return Answer{}
	}
	// A peer asks only when it finds the master down, so any that said no
	// before may say yes now.
	for _, v := range w.voters {
		if w.agreedSince == never && !v.ask.busy && !w.agrees(v) && v.ask.startedAt+time.Millisecond < m.now {
			v.ask.hurry()
		}
	}
	w.touch()
	answer := Answer{Down: !m.tilted() && w.master.downSince != never}
	if wire.IsID(candidate) && candidate != m.id {
		w.consider(epoch, candidate)
		if m.saveErr == nil || w.voteSaved <= m.saved {
			answer.Vote, answer.After = w.ballot.Vote, w.voteSaved
		}
	}
	return answer
}

func (m *Machine) watchAt(addr wire.Address) *watch {
	if !m.usable(addr) {
		return nil
	}
	for _, w := range m.watches {
		if m.same(w.master.addr, addr) {
			return w
		}
	}
	return nil
}

func (w *watch) consider(epoch election.Epoch, candidate string) {
	w.m.learnEpoch(w, epoch)
	// A leader at work helps no other to promote a second replica.
	if f := w.failover; f != nil && f.phase != Electing && f.phase != Repointing {
		return
	}
	if !w.cast(epoch, candidate) {
		return
	}
	if f := w.failover; f != nil && f.phase == Electing {
		w.abort(notElected, fmt.Sprintf("it has voted for %s in the later epoch %d", candidate, epoch))
	}
	w.deferTo(candidate)
}

func (w *watch) cast(epoch election.Epoch, candidate string) (granted bool) {
	if w.ballot, granted = w.ballot.Cast(epoch, candidate); granted {
		w.voteSaved = w.m.changed()
		w.announce(logging.Warning, "+vote-for-leader", "%s %d", candidate, epoch)
	}
	return granted
}

// deferTo leaves the failover to a peer, for as long as that can be reached and
// an election may take.
func (w *watch) deferTo(id string) {
	w.holdOff(awaitsLeader, min(w.m.tuning.ElectionTimeout, 2*w.options.FailoverTimeout))
	w.favoured = id
}

func (w *watch) holdOff(until awaited, atMost time.Duration) {
	w.awaits, w.notBefore = until, w.m.now+atMost
}

// retrySoon lets the agent stand again after a random pause, which parts it
// from a rival and grows for as long as it keeps failing.
func (w *watch) retrySoon() {
	pause := backoff(w.attempts, stagger, min(w.options.FailoverTimeout, 5*time.Second))
	w.holdOff(awaitsNothing, pause/4+time.Duration(w.m.random.Int64N(int64(pause))))
}

func (w *watch) waitIsOver() bool {
	switch w.awaits {
	case awaitsVoters:
		return w.present() >= w.needed()
	case awaitsReplica:
		_, found := w.rank(Request{}).Winner()
		return found
	case awaitsLeader:
		v := w.voter(w.favoured)
		return v != nil && w.silent(&v.instance)
	default:
		return false
	}
}

// stand starts a failover of a master that is down by quorum, when it is this
// agent's turn.
func (w *watch) stand() {
	if w.agreedSince == never || w.steering != nil || w.m.epoch == election.MaxEpoch || w.suspended() {
		return
	}
	if f := w.failover; f != nil {
		if f.phase != Repointing {
			return
		}
		w.finish() // the master that it promoted has failed in turn
	}
	if w.m.now < w.notBefore && w.waitIsOver() {
		w.holdOff(awaitsNothing, 0)
	}
	ahead := time.Duration(0)
	for _, v := range w.voters {
		if v.id < w.m.id && w.reachable(v) && w.agrees(v) {
			ahead++
		}
	}
	if w.reached(max(w.agreedSince, w.notBefore) + ahead*stagger) {
		w.attempts++
		w.startFailover(Request{}, nil)
	}
}

// elect is the phase in which the agent gathers votes. An operator's failover
// needs none but its own, unless it is coordinated.
func (w *watch) elect(f *failover) {
	m := w.m
	if m.saved < f.voteSaved {
		return
	}
	if f.Manual && f.Mode != Coordinated {
		w.lead(f)
		return
	}
	if !f.canvassing {
		f.canvassing = true
		for _, v := range w.voters {
			v.ask.hurry()
		}
	}
	tally := w.count(f.epoch)
	f.record.Votes, f.record.VotesNeeded = tally.Held, tally.Needed
	switch {
	case tally.Outcome == election.Won:
		w.lead(f)
	case tally.Outcome == election.Lost:
		w.abort(notElected, fmt.Sprintf("%v; %s has won", tally, tally.Winner))
		w.deferTo(tally.Winner)
	case w.present() < tally.Needed:
		w.abort(notElected, fmt.Sprintf("%v; only %d of %d agents can be reached", tally, w.present(), len(w.voters)+1))
		w.holdOff(awaitsVoters, 2*w.options.FailoverTimeout)
	case tally.Outcome == election.Split && !slices.ContainsFunc(w.voters, func(v *voter) bool { return v.vote.Epoch >= f.epoch }):
		w.abort(notElected, fmt.Sprintf("%v; the others answered without a vote", tally))
	case tally.Outcome == election.Split:
		w.abort(notElected, fmt.Sprintf("%v; the vote is split", tally))
	case w.reached(f.phaseSince + min(m.tuning.ElectionTimeout, w.options.FailoverTimeout)):
		w.abort(notElected, fmt.Sprintf("%v; the others did not answer in time", tally))
	}
}

func (w *watch) count(epoch election.Epoch) election.Tally {
	votes := []election.Vote{w.ballot.Vote}
	for _, v := range w.voters {
		// A peer that has answered without voting in this epoch never will.
		if v.vote.Epoch == epoch || v.answered < epoch && w.reachable(v) {
			votes = append(votes, v.vote)
		}
	}
	return election.Count(w.m.id, epoch, w.needed(), votes)
}

func (w *watch) lead(f *failover) {
	f.canvassing = false
	label := w.label(w.master)
	if f.record.VotesNeeded > 0 {
		w.explain("+elected-leader", label, fmt.Sprintf("%d votes, %d needed", f.record.Votes, f.record.VotesNeeded))
	} else {
		w.report(logging.Warning, "+elected-leader", label)
	}
	if w.m.crashes&CrashAfterElection != 0 {
		w.m.out.Crash = true
	}
	w.report(logging.Warning, "+failover-state-select-slave", label)
	w.enter(f, Selecting)
	for _, n := range w.replicas {
		n.refresh.hurry()
	}
}
