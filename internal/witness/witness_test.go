package witness

import (
	"testing"
	"time"
)

func TestJudge(t *testing.T) {
	at := time.UnixMilli
	acked := []write{{number: 1, done: at(0)}, {number: 2, done: at(5)}, {number: 9, done: at(1045)}, {number: 10, done: at(1050)}}
	// 3 was never acknowledged, so it cannot make up for 2.
	got := judge(acked, map[string]struct{}{"1": {}, "3": {}, "9": {}, "10": {}})
	if want := (Verdict{Outage: 1040 * time.Millisecond, Acknowledged: 4, Lost: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
