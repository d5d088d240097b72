package collection

import (
	"slices"
	"sort"
)

// A node holds at most maxFanout items or children, and unless it is the root at
// least minFanout. The gap keeps a split from being undone by the next deletion.
const (
	maxFanout = 63
	minFanout = maxFanout / 4
)

// ranked is one member of a large sorted set.
type ranked struct {
	score  float64
	member string
}

func (a ranked) Key() string { return a.member }

func (a ranked) less(b ranked) bool {
	return a.score < b.score || a.score == b.score && a.member < b.member
}

// rankNode is a node of a B+tree whose branches count the items below them, so
// that finding an item's rank takes logarithmic time, like finding the item at a
// rank. tidwall/btree offers only the second. The zero value is an empty tree.
type rankNode struct {
	items    []ranked // of a leaf
	branches []branch // of any other node
	shared   bool     // a clone may be reading items
}

type branch struct {
	// low is at most every item of this branch and above every item of the ones
	// before it. Searches ignore the low of a node's first branch.
	low   ranked
	count int
	node  *rankNode
}

func (n *rankNode) leaf() bool  { return n.branches == nil }
func (n *rankNode) fanout() int { return len(n.items) + len(n.branches) }

// own must precede a write to the items.
func (n *rankNode) own() {
	if n.shared {
		n.items, n.shared = slices.Clone(n.items), false
	}
}

// insert adds an item that is not in the tree whose root is n.
func (n *rankNode) insert(item ranked) {
	n.insertBelow(item)
	if n.fanout() > maxFanout {
		child := *n
		*n = rankNode{branches: []branch{child.asBranch()}}
		n.split(0)
	}
}

func (n *rankNode) insertBelow(item ranked) {
	if n.leaf() {
		n.own()
		n.items = slices.Insert(n.items, n.itemIndex(item), item)
		return
	}
	i := n.branchIndex(item)
	b := &n.branches[i]
	b.count++
	b.node.insertBelow(item)
	if b.node.fanout() > maxFanout {
		n.split(i)
	}
}

// delete removes an item that is in the tree whose root is n.
func (n *rankNode) delete(item ranked) {
	n.deleteBelow(item)
	if len(n.branches) == 1 {
		*n = *n.branches[0].node
	}
}

func (n *rankNode) deleteBelow(item ranked) {
	if n.leaf() {
		i := n.itemIndex(item)
		n.own()
		n.items = slices.Delete(n.items, i, i+1)
		return
	}
	i := n.branchIndex(item)
	b := &n.branches[i]
	b.count--
	b.node.deleteBelow(item)
	if b.node.fanout() < minFanout {
		n.join(max(i-1, 0))
	}
}

// itemIndex counts the items of a leaf that are less than the given one.
func (n *rankNode) itemIndex(item ranked) int {
	// A leaf is seldom in the cache, and memory read in order arrives sooner than the
	// jumps of a binary search. That is kept for ties, whose members lie elsewhere.
	low := 0
	for low < len(n.items) && n.items[low].score < item.score {
		low++
	}
	high := low
	for high < len(n.items) && n.items[high].score == item.score {
		high++
	}
	for low < high {
		if middle := (low + high) / 2; n.items[middle].less(item) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// branchIndex finds the branch in which an item belongs.
func (n *rankNode) branchIndex(item ranked) int {
	low, high := 1, len(n.branches)
	for low < high {
		if middle := (low + high) / 2; item.less(n.branches[middle].low) {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low - 1
}

// split moves the upper half of branch i to a new branch after it.
func (n *rankNode) split(i int) {
	left, right := n.branches[i].node, &rankNode{}
	if left.leaf() {
		left.items, right.items = halve(left.items)
	} else {
		left.branches, right.branches = halve(left.branches)
	}
	added := right.asBranch()
	n.branches[i].count -= added.count
	n.branches = slices.Insert(n.branches, i+1, added)
}

func halve[T any](s []T) (lower, upper []T) {
	half := len(s) / 2
	return slices.Clone(s[:half]), append(make([]T, 0, maxFanout+1), s[half:]...)
}

// join merges branch i with the next, and splits the result if it is too large.
func (n *rankNode) join(i int) {
	left, right := n.branches[i].node, n.branches[i+1]
	if left.leaf() {
		left.own()
		left.items = append(left.items, right.node.items...)
	} else {
		right.node.branches[0].low = right.low
		left.branches = append(left.branches, right.node.branches...)
	}
	n.branches[i].count += right.count
	n.branches = slices.Delete(n.branches, i+1, i+2)
	if left.fanout() > maxFanout {
		n.split(i)
	}
}

func (n *rankNode) asBranch() branch {
	if n.leaf() {
		return branch{low: n.items[0], count: len(n.items), node: n}
	}
	b := branch{low: n.branches[0].low, node: n}
	for i := range n.branches {
		b.count += n.branches[i].count
	}
	return b
}

// countWhile returns the number of items for which before holds, given that they
// come first.
func (n *rankNode) countWhile(before func(ranked) bool) int {
	count := 0
	for !n.leaf() {
		i := sort.Search(len(n.branches)-1, func(i int) bool { return !before(n.branches[i+1].low) })
		for j := range i {
			count += n.branches[j].count
		}
		n = n.branches[i].node
	}
	return count + sort.Search(len(n.items), func(i int) bool { return !before(n.items[i]) })
}

// leafAt returns the items of the leaf that holds a rank, and its index there.
func (n *rankNode) leafAt(rank int) (items []ranked, index int) {
	for !n.leaf() {
		i := 0
		for ; rank >= n.branches[i].count; i++ {
			rank -= n.branches[i].count
		}
		n = n.branches[i].node
	}
	return n.items, rank
}

// clone copies the nodes and shares the items.
func (n *rankNode) clone() rankNode {
	n.shared = true
	clone := rankNode{items: n.items, branches: slices.Clone(n.branches), shared: true}
	for i := range clone.branches {
		child := clone.branches[i].node.clone()
		clone.branches[i].node = &child
	}
	return clone
}
