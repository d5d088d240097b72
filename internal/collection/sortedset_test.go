package collection

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// sortedModel is a sorted set together with the scores that it must hold.
type sortedModel struct {
	set    *SortedSet
	scores map[string]float64
}

func newSortedModel() sortedModel { return sortedModel{&SortedSet{}, map[string]float64{}} }

func (m sortedModel) clone() sortedModel {
	return sortedModel{m.set.Clone().(*SortedSet), maps.Clone(m.scores)}
}

func (m sortedModel) inOrder() (items []ranked) {
	for member, score := range m.scores {
		items = append(items, ranked{score, member})
	}
	slices.SortFunc(items, func(a, b ranked) int { return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.member, b.member)) })
	return items
}

func (m sortedModel) put(t rapid.TB, member string, score float64) {
	want, had := m.scores[member]
	if previous, found := m.set.Set([]byte(member), score, tightLimits); previous != want || found != had {
		t.Fatalf("Set(%q) = %v, %v, want %v, %v", member, previous, found, want, had)
	}
	m.scores[member] = score
}

func (m sortedModel) remove(t rapid.TB, member string) {
	if _, had := m.scores[member]; m.set.Remove([]byte(member)) != had {
		t.Fatalf("Remove(%q) reports %v", member, !had)
	}
	if _, found := m.set.Rank([]byte(member)); found {
		t.Fatalf("%q has a rank after its removal", member)
	}
	delete(m.scores, member)
}

func (m sortedModel) removeRange(from, to int) {
	for _, item := range m.inOrder()[from:to] {
		delete(m.scores, item.member)
	}
	m.set.RemoveRange(from, to)
}

func (m sortedModel) check(t rapid.TB) {
	items := func(seq iter.Seq2[[]byte, float64]) (all []ranked) {
		for member, score := range seq {
			all = append(all, ranked{score, string(member)})
		}
		return all
	}
	want := m.inOrder()
	if m.set.Len() != len(want) || !slices.Equal(items(m.set.All()), want) {
		t.Fatalf("the set of %d members differs from the %d of the model", m.set.Len(), len(want))
	}
	from, to := len(want)/3, len(want)*3/4
	backward := items(m.set.Backward(from, to))
	if slices.Reverse(backward); !slices.Equal(backward, want[from:to]) || !slices.Equal(items(m.set.Range(from, to)), backward) {
		t.Fatalf("ranks %d to %d are wrong", from, to)
	}
	below := 0
	for i, item := range want {
		if item.score != want[below].score {
			below = i
		}
		score, _ := m.set.Score([]byte(item.member))
		rank, _ := m.set.Rank([]byte(item.member))
		count := m.set.CountWhile(func(_ []byte, score float64) bool { return score < item.score })
		if score != item.score || rank != i || count != below {
			t.Fatalf("%v has score %v, rank %d and %d below it, want rank %d and %d", item, score, rank, count, i, below)
		}
	}
}

func TestSortedSetMatchesItsModel(t *testing.T) {
	scores := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, 1, -1, 0.1, math.Inf(1), math.Inf(-1)}))
	rapid.Check(t, func(t *rapid.T) {
		m, other := newSortedModel(), newSortedModel()
		put := func(t *rapid.T) { m.put(t, words.Draw(t, "member"), scores.Draw(t, "score")) }
		t.Repeat(map[string]func(*rapid.T){
			"":          func(t *rapid.T) { m.check(t) },
			"set":       put,
			"set three": func(t *rapid.T) { put(t); put(t); put(t) },
			"remove":    func(t *rapid.T) { m.remove(t, words.Draw(t, "member")) },
			"remove range": func(t *rapid.T) {
				from := rapid.IntRange(0, m.set.Len()).Draw(t, "from")
				m.removeRange(from, rapid.IntRange(from, m.set.Len()).Draw(t, "to"))
			},
			"clone": func(*rapid.T) { other = m.clone() },
			"swap":  func(*rapid.T) { m, other = other, m },
		})
	})
}

func TestSortedSetGrowsAndShrinksThroughThreeLevels(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	m := newSortedModel()
	for _, putShare := range []int{95, 40, 5, 90} {
		before := m.clone()
		for range 25_000 {
			if member := strconv.Itoa(rng.IntN(10_000)); rng.IntN(100) < putShare {
				m.put(t, member, float64(rng.IntN(500)))
			} else {
				m.remove(t, member)
			}
		}
		before.check(t)
		before.removeRange(0, before.set.Len())
		before.check(t)
		m.removeRange(m.set.Len()/4, m.set.Len()/2)
		m.check(t)
	}
}
