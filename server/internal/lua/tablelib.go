package lua

import (
	"sort"
	"strings"

	glua "github.com/yuin/gopher-lua"
)

// itemsPerStep converts the work of moving a table's items into instructions.
const itemsPerStep = 8

func (v *vm) tableLibrary() *table {
	return v.library(functions{
		"concat":   v.tableConcat,
		"foreach":  v.tableForEach,
		"foreachi": v.tableForEachIndex,
		"getn":     func(l *state) int { return results(l, number(length(tableArg(l, 1)))) },
		"insert":   v.tableInsert,
		"maxn":     v.tableMaxN,
		"remove":   v.tableRemove,
		"setn": func(l *state) int {
			raise(l, "'setn' is obsolete")
			return 0
		},
		"sort": v.tableSort,
	})
}

func (v *vm) tableConcat(l *state) int {
	t, separator := tableArg(l, 1), optString(l, 2, "")
	first, last := optInt(l, 3, 1), optInt(l, 4, length(t))
	var joined strings.Builder
	for i := first; i <= last; i++ {
		s, ok := toString(item(t, i))
		if !ok {
			raise(l, "invalid value (%s) at index %d in table for 'concat'", item(t, i).Type(), i)
		}
		v.reserve(l, joined.Len(), len(s)+len(separator))
		joined.WriteString(s)
		if i < last {
			joined.WriteString(separator)
		}
	}
	return results(l, text(joined.String()))
}

func (v *vm) tableInsert(l *state) int {
	t := v.writable(l)
	end := length(t) + 1
	position := end
	switch l.GetTop() {
	case 2:
	case 3:
		position = intArg(l, 2)
	default:
		raise(l, "wrong number of arguments to 'insert'")
	}
	if 0 < position && position < end && end < denseLimit {
		v.charge(l, (end-position)/itemsPerStep)
		t.Insert(position, l.Get(-1))
		return 0
	}
	for i := end; i > position; i-- {
		v.charge(l, 1)
		t.RawSetInt(i, item(t, i-1))
	}
	t.RawSetInt(position, l.Get(-1))
	return 0
}

func (v *vm) tableRemove(l *state) int {
	t := v.writable(l)
	last := length(t)
	position := optInt(l, 2, last)
	if position < 1 || position > last {
		return 0
	}
	if last < denseLimit {
		v.charge(l, (last-position)/itemsPerStep)
		return results(l, t.Remove(position))
	}
	removed := item(t, position)
	for i := position; i <= last; i++ {
		v.charge(l, 1)
		t.RawSetInt(i, item(t, i+1))
	}
	return results(l, removed)
}

func (v *vm) tableMaxN(l *state) int {
	var largest number
	tableArg(l, 1).ForEach(func(key, _ value) {
		v.charge(l, 1)
		if n, ok := key.(number); ok {
			largest = max(largest, n)
		}
	})
	return results(l, largest)
}

func (v *vm) tableSort(l *state) int {
	t := v.writable(l)
	less := l.LessThan
	if l.Get(2) != glua.LNil {
		compare := functionArg(l, 2)
		less = func(a, b value) bool { return glua.LVAsBool(apply(l, compare, a, b)) }
	}
	items := v.items(l, t, length(t))
	sort.Slice(items, func(i, j int) bool {
		v.charge(l, 1)
		return less(items[i], items[j])
	})
	for i, sorted := range items {
		t.RawSetInt(i+1, sorted)
	}
	return 0
}

// items copies t[1] to t[n]. A few far-flung keys can make n huge, so the
// watchdog sees the copy grow.
func (v *vm) items(l *state, t *table, n int) []value {
	items := make([]value, 0, min(n, denseLimit))
	for i := range n {
		v.charge(l, 1)
		items = append(items, item(t, i+1))
	}
	return items
}

func (v *vm) tableForEach(l *state) int {
	t, visit := v.readable(l, 1), functionArg(l, 2)
	for key, found := range entries(t) {
		v.charge(l, 1)
		if result := apply(l, visit, key, found); result != glua.LNil {
			return results(l, result)
		}
	}
	return 0
}

func (v *vm) tableForEachIndex(l *state) int {
	t, visit := tableArg(l, 1), functionArg(l, 2)
	for i := range length(t) {
		v.charge(l, 1)
		if result := apply(l, visit, number(i+1), item(t, i+1)); result != glua.LNil {
			return results(l, result)
		}
	}
	return 0
}
