package demo

import (
	"testing"
	"time"
)

func TestMeasuring(t *testing.T) {
	at := func(ms int64) time.Time { return time.UnixMilli(ms) }
	acked := []write{{number: 1, done: at(0)}, {number: 2, done: at(5)}, {number: 9, done: at(1045)}, {number: 10, done: at(1050)}}
	if got := outage(acked); got != 1040*time.Millisecond {
		t.Errorf("outage is %v", got)
	}
	// 3 was never acknowledged, so it cannot make up for 2.
	if got := missing(acked, map[string]struct{}{"1": {}, "3": {}, "9": {}, "10": {}}); got != 1 {
		t.Errorf("%d writes count as lost", got)
	}
}
