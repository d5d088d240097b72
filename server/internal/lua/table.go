package lua

import (
	"iter"
	"sort"

	glua "github.com/yuin/gopher-lua"
)

// smallTable is the room to give a table whose size is unknown or untrusted.
const smallTable = 8

// length finds a border of a table, also beyond its array part.
func length(t *table) int {
	n := t.Len()
	if n < denseLimit-1 {
		// Len steps over trailing nils. Dropping one each time keeps a loop
		// of `t[#t] = nil` linear.
		t.Remove(n + 1)
		return n
	}
	beyond := 2 * n
	for beyond < 1<<52 && item(t, beyond) != glua.LNil {
		n, beyond = beyond, 2*beyond
	}
	return n + sort.Search(beyond-n, func(i int) bool { return item(t, n+i+1) == glua.LNil })
}

// item is t[i] without metamethods.
func item(t *table, i int) value {
	if 0 < i && i < denseLimit {
		return t.RawGetInt(i)
	}
	return t.RawGetH(number(i))
}

// next steps through a table, whose array part may have shrunk meanwhile.
func next(t *table, key value) (value, value) {
	if i, ok := key.(number); ok && i >= 1 && i < denseLimit && i == number(int(i)) && t.RawGet(i) == glua.LNil {
		switch n := number(t.Len()); {
		case n == 0:
			key = glua.LNil
		case n < i:
			key = n
		}
	}
	return t.Next(key)
}

// entries yields the pairs of a table: the array part, then the rest in the
// order of insertion.
func entries(t *table) iter.Seq2[value, value] {
	return func(yield func(value, value) bool) {
		key, found := next(t, glua.LNil)
		for key != glua.LNil && yield(key, found) {
			key, found = next(t, key)
		}
	}
}

// shape counts the keys of a table. If all are positive integers it is indexed,
// and largest is the largest.
func shape(t *table) (count, largest int, indexed bool) {
	indexed = true
	for key := range entries(t) {
		count++
		n, _ := key.(number)
		i := int(truncate(float64(n)))
		indexed = indexed && i > 0 && number(i) == n
		largest = max(largest, i)
	}
	return count, largest, indexed
}
