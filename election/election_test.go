package election_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/picket-ha/picket/election"
)

func TestOneVoteAnEpoch(t *testing.T) {
	var ballot election.Ballot
	for _, step := range []struct {
		epoch     election.Epoch
		candidate string
		granted   bool
		answer    election.Vote
	}{
		{0, "a", false, election.Vote{}},
		{7, "a", true, election.Vote{Epoch: 7, Leader: "a"}},
		{7, "b", false, election.Vote{Epoch: 7, Leader: "a"}},
		{6, "b", false, election.Vote{Epoch: 7, Leader: "a"}},
		{8, "b", true, election.Vote{Epoch: 8, Leader: "b"}},
	} {
		var granted bool
		ballot, granted = ballot.Cast(step.epoch, step.candidate)
		if granted != step.granted || ballot.Vote != step.answer {
			t.Fatalf("%+v: granted %v, answer %+v", step, granted, ballot.Vote)
		}
	}
	ballot.Current = 10
	if _, granted := ballot.Cast(9, "c"); granted {
		t.Error("voted in epoch 9 after hearing of epoch 10")
	}
}

func TestCount(t *testing.T) {
	in := func(epoch election.Epoch, leader string) election.Vote {
		return election.Vote{Epoch: epoch, Leader: leader}
	}
	for name, tc := range map[string]struct {
		needed int
		votes  []election.Vote
		want   election.Outcome
	}{
		"majority":                  {2, []election.Vote{in(5, "a"), in(5, "a"), in(5, "b")}, election.Won},
		"another's majority":        {2, []election.Vote{in(5, "a"), in(5, "b"), in(5, "b")}, election.Lost},
		"one awaited":               {2, []election.Vote{in(5, "a"), in(5, "b"), in(4, "a")}, election.Open},
		"three ways":                {2, []election.Vote{in(5, "a"), in(5, "b"), in(5, "c")}, election.Split},
		"third is unreachable":      {2, []election.Vote{in(5, "a"), in(5, "b")}, election.Split},
		"voters have moved on":      {2, []election.Vote{in(5, "a"), in(6, "a"), in(6, "a")}, election.Split},
		"forgotten votes":           {2, []election.Vote{in(5, "a"), in(5, ""), in(5, "")}, election.Split},
		"quorum above the majority": {3, []election.Vote{in(5, "a"), in(5, "a"), {}}, election.Open},
	} {
		if got := election.Count("a", 5, tc.needed, tc.votes); got.Outcome != tc.want {
			t.Errorf("%s: %v with %v, want %v", name, got.Outcome, got, tc.want)
		}
	}
}

func TestNoEpochHasTwoLeaders(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ballots := make([]election.Ballot, rapid.IntRange(1, 6).Draw(t, "voters"))
		needed := election.Needed(len(ballots), rapid.IntRange(1, 3).Draw(t, "quorum"))
		heard := map[string][]election.Vote{"a": make([]election.Vote, len(ballots)), "b": make([]election.Vote, len(ballots))}
		leaders := map[election.Epoch]string{}
		for range 40 {
			candidate := rapid.SampledFrom([]string{"a", "b"}).Draw(t, "candidate")
			epoch := election.Epoch(rapid.IntRange(1, 3).Draw(t, "epoch"))
			voter := rapid.IntRange(0, len(ballots)-1).Draw(t, "voter")
			ballots[voter], _ = ballots[voter].Cast(epoch, candidate)
			heard[candidate][voter] = ballots[voter].Vote
			if winner := election.Count(candidate, epoch, needed, heard[candidate]).Winner; winner != "" {
				if other := leaders[epoch]; other != "" && other != winner {
					t.Fatalf("epoch %d elected %s and %s", epoch, other, winner)
				}
				leaders[epoch] = winner
			}
		}
	})
}

func TestEachStepOfTheOrderDecides(t *testing.T) {
	at := func(epoch election.Epoch, offset int64) election.Position {
		return election.Position{Epoch: epoch, Offset: offset}
	}
	winner := election.Candidate{Name: "w", Priority: 50, Position: at(2, 100), RunID: "bb"}
	for _, tc := range []struct {
		loser  election.Candidate
		reason string
	}{
		{election.Candidate{Priority: 1, Position: at(3, 900), RunID: "aa", Unfit: "down"}, "down"},
		{election.Candidate{Priority: 0, Position: at(3, 900), RunID: "aa"}, "priority 0"},
		{election.Candidate{Priority: 51, Position: at(3, 900), RunID: "aa"}, "priority 51 is worse than 50"},
		{election.Candidate{Priority: 50, Position: at(1, 900), RunID: "aa"}, "offset 900 in epoch 1 is behind offset 100 in epoch 2"},
		{election.Candidate{Priority: 50, Position: at(2, 99), RunID: "aa"}, "offset 99 in epoch 2 is behind offset 100 in epoch 2"},
		{election.Candidate{Priority: 50, Position: at(2, 100), RunID: "CC"}, "same priority and position, but its run ID sorts later"},
		{election.Candidate{Priority: 50, Position: at(2, 100)}, "same priority and position, but its run ID sorts later"},
	} {
		for _, given := range [][]election.Candidate{{winner, tc.loser}, {tc.loser, winner}} {
			ranking := election.Rank(given)
			got, _ := ranking.Winner()
			if want := []election.Verdict{{Candidate: tc.loser, Reason: tc.reason}}; got != winner || !slices.Equal(append(ranking.Eligible[1:], ranking.Excluded...), want) {
				t.Errorf("want the loser passed over for %q, got: %v", tc.reason, ranking)
			}
		}
	}
}
