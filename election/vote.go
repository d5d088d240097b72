// Package election holds the rules by which a set of agents picks a leader and
// the leader picks a replica. They are Redis Sentinel's rules, so that both
// kinds of agent can sit in one quorum.
//
// Everything here is a pure function of its arguments: no I/O, no clock, no
// randomness. If every voter follows Ballot and every candidate follows Count
// over the same set of voters, no epoch has two leaders. The caller owes one
// thing in return: a Ballot that changed is on disk before anyone hears of it.
package election

import "fmt"

// Epoch numbers the attempts to choose a master. It only grows. Zero is the
// time before the first attempt, and nobody can be elected in it.
type Epoch uint64

// MaxEpoch is the last epoch that fits the signed integers of the wire.
const MaxEpoch Epoch = 1<<63 - 1

// Vote is one voter's choice in one epoch. The zero Vote is for nobody.
type Vote struct {
	Epoch Epoch
	// Leader is the chosen candidate's ID. It is empty if the voter knows
	// that it voted in Epoch but no longer for whom.
	Leader string
}

// Ballot is what a voter must remember across a restart.
type Ballot struct {
	// Current is the highest epoch that the voter has heard of.
	Current Epoch
	// Vote is the last one that it cast.
	Vote Vote
}

// Cast answers a candidate that asks for a vote in an epoch. It returns the
// ballot to keep, and whether that holds a vote newly given. The first to ask
// in an epoch gets the vote, unless a later epoch is known to have begun.
// Either way the answer to send is the returned ballot's Vote.
func (b Ballot) Cast(epoch Epoch, candidate string) (next Ballot, granted bool) {
	b.Current = max(b.Current, epoch)
	if epoch < b.Current || epoch <= b.Vote.Epoch {
		return b, false
	}
	b.Vote = Vote{Epoch: epoch, Leader: candidate}
	return b, true
}

// Majority is the size of the smallest sets of voters that always overlap.
func Majority(voters int) int { return voters/2 + 1 }

// Needed is the number of votes that make a leader: a majority of all voters,
// reachable or not, and no fewer than the configured quorum.
func Needed(voters, quorum int) int { return max(Majority(voters), quorum) }

// Outcome is how an election stands for one candidate.
type Outcome uint8

// Only Open can change as more answers arrive.
const (
	Open  Outcome = iota // the awaited voters can still make a leader
	Won                  // the candidate has the votes
	Lost                 // another has them
	Split                // nobody can get them: try a new epoch
)

func (o Outcome) String() string { return [...]string{"open", "won", "lost", "split"}[o] }

// Tally is the count of one election.
type Tally struct {
	Outcome Outcome
	// Winner is set if the outcome is Won or Lost.
	Winner string
	// Held is the number of votes for the candidate, out of Needed.
	Held, Needed int
}

func (t Tally) String() string { return fmt.Sprintf("%d of %d votes needed", t.Held, t.Needed) }

// Count judges an epoch for a candidate. It takes the last known vote of each
// voter that has answered or still may, the candidate included. A vote of an
// earlier epoch, such as the zero Vote, is awaited; one of a later epoch can no
// longer be had. Leave out the voters known to be unreachable, so that a split
// among the rest shows at once: they count through needed alone.
func Count(candidate string, epoch Epoch, needed int, votes []Vote) Tally {
	held := make(map[string]int, len(votes))
	awaited, front := 0, ""
	for _, vote := range votes {
		switch {
		case vote.Epoch < epoch:
			awaited++
		case vote.Epoch == epoch && vote.Leader != "":
			held[vote.Leader]++
			if held[vote.Leader] > held[front] {
				front = vote.Leader
			}
		}
	}
	tally := Tally{Held: held[candidate], Needed: needed}
	switch {
	case tally.Held >= needed:
		tally.Outcome, tally.Winner = Won, candidate
	case held[front] >= needed:
		tally.Outcome, tally.Winner = Lost, front
	case held[front]+awaited < needed:
		tally.Outcome = Split
	}
	return tally
}
