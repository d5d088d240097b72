package collcmd

import (
	"cmp"
	"iter"
	"slices"
)

// Members is a set or a sorted set without its scores. A member that it yields
// is valid only until the next one.
type Members interface {
	Len() int
	Has(member []byte) bool
	All() iter.Seq[[]byte]
}

// SortBySize puts the smallest sets first, and keeps the order of equal ones.
func SortBySize[M Members](sets []M) {
	slices.SortStableFunc(sets, func(a, b M) int { return cmp.Compare(a.Len(), b.Len()) })
}

// Intersection yields the members that all the sets have. It sorts the sets by
// size, so that the smallest bounds the work.
func Intersection[M Members](sets []M) iter.Seq[[]byte] {
	SortBySize(sets)
	return func(yield func([]byte) bool) {
		for member := range sets[0].All() {
			lacks := func(set M) bool { return !set.Has(member) }
			if !slices.ContainsFunc(sets[1:], lacks) && !yield(member) {
				return
			}
		}
	}
}

// IntersectionSize counts what Intersection yields, up to a limit unless that is zero.
func IntersectionSize[M Members](sets []M, limit int) (n int) {
	for range Intersection(sets) {
		if n++; n == limit {
			break
		}
	}
	return n
}

// Difference yields the members of the first set that no other has. Each other
// set costs its own size or that of the first, whichever is less.
func Difference[M Members](sets []M) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var larger []M
		first, excluded := sets[0], map[string]bool{}
		for _, set := range sets[1:] {
			if set.Len() >= first.Len() {
				larger = append(larger, set)
				continue
			}
			for member := range set.All() {
				if first.Has(member) {
					excluded[string(member)] = true
				}
			}
		}
		for member := range first.All() {
			has := func(set M) bool { return set.Has(member) }
			if !excluded[string(member)] && !slices.ContainsFunc(larger, has) && !yield(member) {
				return
			}
		}
	}
}
