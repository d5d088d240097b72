package election_test

import (
	"fmt"

	"github.com/picket-ha/picket/election"
)

// Three agents vote in epoch 7. The third was asked by b before a reached it.
func ExampleCount() {
	ballots := make([]election.Ballot, 3)
	ballots[2], _ = ballots[2].Cast(7, "b")

	var votes []election.Vote
	for _, ballot := range ballots {
		ballot, _ = ballot.Cast(7, "a") // a real voter saves this before it answers
		votes = append(votes, ballot.Vote)
	}
	tally := election.Count("a", 7, election.Needed(len(ballots), 2), votes)
	fmt.Println(tally.Outcome, "with", tally.Held, "votes")
	// Output: won with 2 votes
}

func ExampleRank() {
	fmt.Println(election.Rank([]election.Candidate{
		{Name: "a", Priority: 100, Position: election.Position{Offset: 40}},
		{Name: "b", Priority: 100, Position: election.Position{Offset: 42}},
		{Name: "c", Priority: 10, Unfit: "never finished a sync"},
	}))
	// Output: b chosen with priority 100 at offset 42; a passed over: offset 40 is behind offset 42; c passed over: never finished a sync
}
