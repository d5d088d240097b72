// Package maintenance keeps the time for which an operator has suspended
// automatic failover, and lets peers agree on it by telling each other.
//
// Of two orders the later stands. Time travels as what is left of it, so no
// clock has to agree with another for a window to close. Nothing is saved: a
// process that restarts hears it again from its peers, and if all restart,
// failover is simply back on.
package maintenance

import (
	"math"
	"time"
)

// Longest bounds a window, so that a forgotten one does not last.
const Longest = 24 * time.Hour

// Order is a window as one peer tells it to another. The zero Order says nothing.
type Order struct {
	// Stamp sorts the orders. It is the issuer's wall clock, or more than any it knew.
	Stamp int64         `json:"stamp"`
	Left  time.Duration `json:"left_ns"`
}

// Window is one peer's copy. Its times are on the caller's monotonic clock.
type Window struct {
	stamp int64
	until time.Duration
	// settled is when every window that it has known of is over.
	settled time.Duration
}

// Issue takes an operator's order, which beats all those heard so far. A Left of
// zero closes the window.
func (w *Window) Issue(now time.Duration, o Order) {
	o.Stamp = max(o.Stamp, min(w.stamp, math.MaxInt64-1)+1)
	w.take(now, o)
}

// Hear takes a peer's order if it is news. A repeat never extends the window.
func (w *Window) Hear(now time.Duration, o Order) (news bool) {
	if news = o.Stamp > w.stamp; news {
		w.take(now, o)
	}
	return news
}

func (w *Window) take(now time.Duration, o Order) {
	w.stamp, w.until = o.Stamp, now+min(max(o.Left, 0), Longest)
	w.settled = max(w.settled, w.until)
}

// Until is when the window closes.
func (w *Window) Until() time.Duration { return w.until }

// Left is how long the window stays open, or zero.
func (w *Window) Left(now time.Duration) time.Duration { return max(w.until-now, 0) }

// Order is what to tell peers. That includes an early end, for as long as one
// that missed it could still be waiting.
func (w *Window) Order(now time.Duration) Order {
	if now >= w.settled {
		return Order{}
	}
	return Order{w.stamp, w.Left(now)}
}
