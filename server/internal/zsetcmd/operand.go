package zsetcmd

import (
	"bytes"
	"iter"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/server/internal/engine"
)

// scored is a sorted set or a plainSet. The members that it yields stay valid
// until it changes.
type scored interface {
	Len() int
	Score(member []byte) (score float64, found bool)
	All() iter.Seq2[[]byte, float64]
}

// plainSet gives every member of a set the score 1.
type plainSet struct{ *collection.Set }

func (s plainSet) Score(member []byte) (float64, bool) { return 1, s.Has(member) }

func (s plainSet) All() iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		for member := range s.Set.All() {
			if !yield(bytes.Clone(member), 1) {
				return
			}
		}
	}
}

// operand is one input of a union, an intersection or a difference. It
// implements collcmd.Members.
type operand struct {
	scores scored
	weight float64
}

func (o operand) Len() int { return o.scores.Len() }

func (o operand) Has(member []byte) bool {
	_, found := o.scores.Score(member)
	return found
}

func (o operand) All() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for member := range o.scores.All() {
			if !yield(member) {
				return
			}
		}
	}
}

// weighted returns the score of a member that the operand has, times the weight.
func (o operand) weighted(member []byte) float64 {
	score, _ := o.scores.Score(member)
	return float64(score * o.weight) // the conversion forbids a fused multiply-add
}

func readOperand(c *engine.Call, key []byte) (operand, error) {
	entry := c.Lookup(key)
	switch {
	case entry == nil:
		return operand{new(collection.SortedSet), 1}, nil
	case entry.Kind() == collection.KindSortedSet:
		return operand{entry.Value().(*collection.SortedSet), 1}, nil
	case entry.Kind() == collection.KindSet:
		return operand{plainSet{entry.Value().(*collection.Set)}, 1}, nil
	}
	return operand{}, engine.ErrWrongType
}
