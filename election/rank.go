package election

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Position says how much history a node holds. Plain Redis replication has no
// epochs: there Epoch is zero and the offset alone decides.
type Position struct {
	Epoch  Epoch `json:"epoch"`
	Offset int64 `json:"offset"`
}

// Compare is negative if p is behind q, and positive if it is ahead.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.Epoch, q.Epoch), cmp.Compare(p.Offset, q.Offset))
}

func (p Position) String() string {
	if p.Epoch == 0 {
		return fmt.Sprintf("offset %d", p.Offset)
	}
	return fmt.Sprintf("offset %d in epoch %d", p.Offset, p.Epoch)
}

// Candidate is a node that might be promoted.
type Candidate struct {
	// Name tells it from the others, for the caller and in explanations.
	Name string
	// Priority is its replica-priority: lower is better, and zero is never.
	Priority int
	Position Position
	// RunID breaks ties. An unknown one loses to any that is known.
	RunID string
	// Unfit, if not empty, is the caller's reason why it must not be promoted.
	Unfit string
}

// Verdict is a candidate and the reason why it was not chosen.
type Verdict struct {
	Candidate
	// Reason is empty for the winner.
	Reason string
}

// Ranking is the order of promotion.
type Ranking struct {
	// Eligible starts with the winner, if there is one.
	Eligible []Verdict
	// Excluded could not be promoted even if they were alone.
	Excluded []Verdict
}

// Rank drops the candidates that are unfit or of priority zero, and orders the
// rest by best priority, then furthest position, then lowest run ID. The result
// does not depend on the order in which they are given.
func Rank(candidates []Candidate) Ranking {
	var r Ranking
	for _, c := range slices.SortedFunc(slices.Values(candidates), compare) {
		switch {
		case c.Unfit != "":
			r.Excluded = append(r.Excluded, Verdict{c, c.Unfit})
		case c.Priority == 0:
			r.Excluded = append(r.Excluded, Verdict{c, "priority 0"})
		case len(r.Eligible) == 0:
			r.Eligible = append(r.Eligible, Verdict{Candidate: c})
		default:
			r.Eligible = append(r.Eligible, Verdict{c, whyBehind(c, r.Eligible[0].Candidate)})
		}
	}
	return r
}

// Winner returns the candidate to promote, if any may be.
func (r Ranking) Winner() (Candidate, bool) {
	if len(r.Eligible) == 0 {
		return Candidate{}, false
	}
	return r.Eligible[0].Candidate, true
}

// String explains the choice in one line.
func (r Ranking) String() string {
	var parts []string
	if winner, ok := r.Winner(); ok {
		parts = append(parts, fmt.Sprintf("%s chosen with priority %d at %v", winner.Name, winner.Priority, winner.Position))
	}
	for _, v := range slices.Concat(r.Eligible[min(1, len(r.Eligible)):], r.Excluded) {
		parts = append(parts, fmt.Sprintf("%s passed over: %s", v.Name, v.Reason))
	}
	return cmp.Or(strings.Join(parts, "; "), "no replica is known")
}

// compare puts the better candidate first.
func compare(a, b Candidate) int {
	return cmp.Or(
		cmp.Compare(a.Priority, b.Priority),
		b.Position.Compare(a.Position),
		compareRunIDs(a.RunID, b.RunID),
		cmp.Compare(a.Name, b.Name),
	)
}

func compareRunIDs(a, b string) int {
	if a == "" || b == "" {
		return cmp.Compare(len(b), len(a))
	}
	return cmp.Compare(strings.ToLower(a), strings.ToLower(b))
}

func whyBehind(c, winner Candidate) string {
	switch {
	case c.Priority != winner.Priority:
		return fmt.Sprintf("priority %d is worse than %d", c.Priority, winner.Priority)
	case c.Position != winner.Position:
		return fmt.Sprintf("%v is behind %v", c.Position, winner.Position)
	default:
		return "same priority and position, but its run ID sorts later"
	}
}
