package maintenance

import (
	"math"
	"testing"
	"time"
)

func TestLaterOrderStandsWhateverTheClocks(t *testing.T) {
	var a, b Window
	a.Issue(0, Order{Stamp: 1000, Left: time.Minute})
	begun := a.Order(time.Second)
	if b.Hear(time.Hour, begun); b.Left(time.Hour) != 59*time.Second {
		t.Fatalf("the peer has %v left", b.Left(time.Hour))
	}
	if b.Hear(time.Hour+time.Second, begun) {
		t.Error("a repeat extended the window")
	}

	b.Issue(time.Hour+time.Second, Order{Stamp: 5}) // its wall clock is far behind
	if a.Hear(2*time.Second, b.Order(time.Hour+time.Second)); a.Left(2*time.Second) != 0 {
		t.Error("the end was not heard")
	}
	if order := a.Order(time.Minute); order != (Order{}) {
		t.Errorf("%+v is still passed on", order)
	}
}

func TestOrdersOutOfRangeAreBounded(t *testing.T) {
	var w Window
	if w.Hear(time.Hour, Order{Stamp: math.MaxInt64, Left: math.MaxInt64}); w.Left(time.Hour) != Longest {
		t.Errorf("%v left", w.Left(time.Hour))
	}
	if w.Issue(time.Hour, Order{Left: math.MinInt64}); w.Left(time.Hour) != 0 || w.Order(time.Hour).Stamp < 0 {
		t.Errorf("%+v after the end", w)
	}
}
