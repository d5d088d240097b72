package frontend

import (
	"math/bits"
	"strings"
	"time"
)

// maxErrorCodes bounds Stats.Errors, since scripts can invent codes.
const maxErrorCodes = 128

// Stats are the counters of a port, guarded by its lock.
type Stats struct {
	Connections, RejectedConnections int64
	Reads, Writes                    int64 // batches in and out
	BytesIn, BytesOut                int64
	Processed, ErrorReplies          int64
	// Errors counts error replies by their code.
	Errors map[string]int64
	// Commands is indexed by Spec.ID.
	Commands []CommandStats

	sampled                            time.Time
	commandRate, inputRate, outputRate rate
}

// rate is how fast a counter grew between the last two samples.
type rate struct {
	last      int64
	perSecond float64
}

func (r *rate) sample(counter int64, elapsed time.Duration) {
	*r = rate{last: counter, perSecond: float64(counter-r.last) / elapsed.Seconds()}
}

func (s *Stats) sample(now time.Time) {
	elapsed := max(now.Sub(s.sampled), time.Millisecond)
	s.sampled = now
	s.commandRate.sample(s.Processed, elapsed)
	s.inputRate.sample(s.BytesIn, elapsed)
	s.outputRate.sample(s.BytesOut, elapsed)
}

// CommandStats are the counters of one command.
type CommandStats struct {
	// A call is Rejected before it runs, or Failed while it runs.
	Calls, Rejected, Failed int64
	Time                    time.Duration
	// Latency[i] counts the calls that took less than 2^i microseconds and do
	// not count in an earlier bucket. The last bucket has no upper bound.
	Latency [26]int64
}

// Reset sets every counter to zero.
func (s *Stats) Reset() {
	clear(s.Commands)
	*s = Stats{Commands: s.Commands, sampled: s.sampled}
}

func (s *Stats) countError(text string) {
	s.ErrorReplies++
	code, _, _ := strings.Cut(text[:min(len(text), 32)], " ")
	if s.Errors == nil {
		s.Errors = map[string]int64{}
	}
	if _, known := s.Errors[code]; known || len(s.Errors) < maxErrorCodes {
		s.Errors[strings.Clone(code)]++
	}
}

func (c *CommandStats) observe(took time.Duration) {
	c.Calls++
	c.Time += took
	c.Latency[min(bits.Len64(uint64(took/time.Microsecond)), len(c.Latency)-1)]++
}
