package server

import (
	"testing"
	"time"
)

func TestGrowthTurnsLagIntoTime(t *testing.T) {
	var g growth
	const seconds = 10 * maxMilestones
	for i := range int64(seconds) {
		g.note(time.Unix(i+1, 0), 100*(i+1))
	}
	now := time.Unix(seconds, 0)
	for offset, want := range map[int64]time.Duration{100 * seconds: 0, 100*seconds - 350: 3 * time.Second, 0: (seconds - 1) * time.Second} {
		if got := g.age(now, offset); got != want {
			t.Errorf("offset %d is %v behind, want %v", offset, got, want)
		}
	}
	if len(g.milestones) > maxMilestones {
		t.Errorf("%d milestones are kept", len(g.milestones))
	}
	if g.note(now, 50); g.age(now, 0) != 0 {
		t.Error("a new history has the age of the old")
	}
}
