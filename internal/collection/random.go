package collection

import (
	"iter"
	"math/rand/v2"

	"github.com/picket-ha/picket/internal/hashtable"
)

// Sampling says whether a random choice may repeat an element. Either way every
// element is equally likely.
type Sampling bool

// A Distinct sample has at most as many elements as the value has.
const (
	Distinct  Sampling = false
	Repeating Sampling = true
)

// sampleIndexes yields n random numbers below size; Distinct ones ascend.
func sampleIndexes(size, n int, sampling Sampling) iter.Seq[int] {
	return func(yield func(int) bool) {
		if sampling == Repeating || n == 1 {
			for n > 0 && size > 0 && yield(rand.IntN(size)) {
				n--
			}
			return
		}
		for i := 0; i < size && n > 0; i++ {
			if rand.IntN(size-i) < n {
				if n--; !yield(i) {
					return
				}
			}
		}
	}
}

// sample yields the offsets of n random records out of the count that p holds,
// each of which is width entries.
func (p packed) sample(count, width, n int, sampling Sampling) iter.Seq[int] {
	return func(yield func(int) bool) {
		offsets := p.offsets(make([]int, 0, 128), count, width)
		for i := range sampleIndexes(count, n, sampling) {
			if !yield(offsets[i]) {
				return
			}
		}
	}
}

func sampleTable[E hashtable.Element](t *hashtable.Table[E], n int, sampling Sampling) iter.Seq[E] {
	return func(yield func(E) bool) {
		switch {
		case t.Len() == 0:
		case sampling == Repeating || n == 1:
			for range n {
				if e, _ := t.Random(); !yield(e) {
					return
				}
			}
		case n < t.Len()/8: // few draws will hit an element twice
			for seen := make(map[string]bool, n); len(seen) < n; {
				if e, _ := t.Random(); !seen[e.Key()] {
					if seen[e.Key()] = true; !yield(e) {
						return
					}
				}
			}
		default:
			left := t.Len()
			for e := range t.All() {
				if rand.IntN(left) < n {
					if n--; !yield(e) {
						return
					}
				}
				left--
			}
		}
	}
}
