package overview

import (
	"maps"
	"slices"
	"time"
)

// keptFailovers is how many a History lists.
const keptFailovers = 20

// Outcome is how an attempt to change the master ended.
type Outcome string

// The outcomes of an attempt.
const (
	Completed Outcome = "completed"
	// Lossy is a group going on from its furthest data, for want of a majority that
	// still held all it had acknowledged.
	Lossy   Outcome = "lossy"
	Aborted Outcome = "aborted"
	// Observed is a failover that another agent led, and alone knows the details of.
	Observed Outcome = "observed"
)

// Formation is the Cause of a group's first master, which is no failover.
const Formation = "formation"

// Failover is one attempt to change the master.
type Failover struct {
	// Number counts the entries of one History from 1.
	Number int `json:"number"`
	// At is when it ended.
	At      time.Time `json:"at"`
	Epoch   uint64    `json:"epoch"`
	Cause   string    `json:"cause"`
	Outcome Outcome   `json:"outcome"`
	From    string    `json:"from,omitempty"`
	To      string    `json:"to,omitempty"`
	// Leader is the address of who led it, if that is known.
	Leader string `json:"leader,omitempty"`
	// Votes is zero if none were asked for.
	Votes       int `json:"votes"`
	VotesNeeded int `json:"votes_needed"`
	// Fault is what was wrong with the old master, if more is known than the Cause.
	Fault string `json:"fault,omitempty"`
	// Why says why To won, or why the attempt was aborted.
	Why string `json:"why,omitempty"`
	// Lossless means that To is known to hold every acknowledged write.
	Lossless bool    `json:"lossless"`
	Phases   []Phase `json:"phases,omitempty"`
}

// Phase is the time that one step of a failover took.
type Phase struct {
	Name string        `json:"name"`
	Took time.Duration `json:"took_ns"`
}

// Took is the time of all phases together.
func (f *Failover) Took() (total time.Duration) {
	for _, p := range f.Phases {
		total += p.Took
	}
	return total
}

// Ending is what failovers are counted by.
type Ending struct {
	Cause   string
	Outcome Outcome
}

// History is the failovers that a process has learned of. Its methods replace
// what they change, so a copy stays as it was.
type History struct {
	// Failovers holds the most recent, the oldest first.
	Failovers []Failover `json:"failovers"`
	// Counts and PhaseTotals cover all since the process started.
	Counts      map[Ending]int           `json:"-"`
	PhaseTotals map[string]time.Duration `json:"-"`
}

// Expect gives the endings a count of zero, without which a monitor could not
// see the first of each as an increase.
func (h *History) Expect(causes []string, outcomes ...Outcome) {
	counts := map[Ending]int{}
	for _, cause := range causes {
		for _, outcome := range outcomes {
			counts[Ending{cause, outcome}] = 0
		}
	}
	maps.Copy(counts, h.Counts)
	h.Counts = counts
}

// List adds a failover without counting it, as befits one from before the start.
func (h *History) List(f Failover) {
	if f.Number = 1; len(h.Failovers) > 0 {
		f.Number += h.Failovers[len(h.Failovers)-1].Number
	}
	h.Failovers = slices.Concat(h.Failovers[max(len(h.Failovers)+1-keptFailovers, 0):], []Failover{f})
}

// Add lists and counts a failover.
func (h *History) Add(f Failover) {
	h.List(f)
	counts, totals := map[Ending]int{}, map[string]time.Duration{}
	maps.Copy(counts, h.Counts)
	maps.Copy(totals, h.PhaseTotals)
	counts[Ending{f.Cause, f.Outcome}]++
	for _, p := range f.Phases {
		totals[p.Name] += max(p.Took, 0)
	}
	h.Counts, h.PhaseTotals = counts, totals
}

// Last returns the latest failover that gave the group a master, or nil.
func (h *History) Last() *Failover {
	for i, f := range slices.Backward(h.Failovers) {
		if f.Outcome != Aborted && f.Cause != Formation {
			return &h.Failovers[i]
		}
	}
	return nil
}
