package server

import (
	"slices"
	"sync"
	"time"
)

// maxMilestones bounds a growth. Beyond it the older half is thinned out, so a
// short lag is measured finely and a long one roughly.
const maxMilestones = 1024

// growth remembers when the stream reached which offsets, to turn a replica's lag
// into a time. It needs no lock.
type growth struct {
	mu         sync.Mutex
	milestones []milestone // by offset
}

type milestone struct {
	offset int64
	at     time.Time
}

func (g *growth) note(now time.Time, offset int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if n := len(g.milestones); n > 0 {
		switch last := g.milestones[n-1].offset; {
		case offset == last:
			return
		case offset < last: // another history
			g.milestones = g.milestones[:0]
		case n == maxMilestones:
			for i := range n / 4 {
				g.milestones[i] = g.milestones[2*i]
			}
			g.milestones = slices.Delete(g.milestones, n/4, n/2)
		}
	}
	g.milestones = append(g.milestones, milestone{offset, now})
}

// age is how long, at least, the stream has reached beyond an offset.
func (g *growth) age(now time.Time, offset int64) time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	if i := slices.IndexFunc(g.milestones, func(m milestone) bool { return m.offset > offset }); i >= 0 {
		return max(now.Sub(g.milestones[i].at), 0)
	}
	return 0
}
