package collection

import (
	"iter"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func collect(seq iter.Seq[[]byte]) (all []string) {
	for b := range seq {
		all = append(all, string(b))
	}
	return all
}

// listModel is a list together with the slice that it must equal.
type listModel struct {
	list *List
	want []string
}

func (m *listModel) check(t *rapid.T) {
	if got := collect(m.list.All()); m.list.Len() != len(m.want) || !slices.Equal(got, m.want) {
		t.Fatalf("the list counts %d and yields %.8q, want %.8q", m.list.Len(), got, m.want)
	}
	backward := collect(m.list.Backward())
	if slices.Reverse(backward); !slices.Equal(backward, m.want) {
		t.Fatalf("backward, the list yields %.8q, want %.8q", backward, m.want)
	}
	bytes := 0
	for c := m.list.head; c != nil; c = c.next {
		if bytes += chunkOverhead + c.used(); c.count == 0 || c.count > 1 && c.used() > chunkBytes {
			t.Fatalf("a chunk has %d elements in %d bytes", c.count, c.used())
		}
	}
	if bytes != m.list.bytes {
		t.Fatalf("the list accounts for %d bytes and holds %d", m.list.bytes, bytes)
	}
}

func (m *listModel) index(t *rapid.T) int {
	if len(m.want) == 0 {
		t.Skip()
	}
	return rapid.IntRange(0, len(m.want)-1).Draw(t, "index")
}

// from runs a change written for the left end of the model on either end.
func (m *listModel) from(end End, change func()) {
	if end == Right {
		slices.Reverse(m.want)
		defer func() { slices.Reverse(m.want) }()
	}
	change()
}

func TestListMatchesASlice(t *testing.T) {
	ends := rapid.SampledFrom([]End{Left, Right})
	element := func(t *rapid.T) string {
		length := rapid.SampledFrom([]int{0, 1, 127, 128, 1000, 3000, chunkBytes, 1 << 14}).Draw(t, "length")
		return strings.Repeat(rapid.SampledFrom([]string{"a", "\xff"}).Draw(t, "letter"), length)
	}
	rapid.Check(t, func(t *rapid.T) {
		m, other := listModel{list: &List{}}, listModel{list: &List{}}
		t.Repeat(map[string]func(*rapid.T){
			"": func(t *rapid.T) { m.check(t); other.check(t) },
			"push": func(t *rapid.T) {
				end := ends.Draw(t, "end")
				for range rapid.IntRange(1, 8).Draw(t, "times") {
					e := element(t)
					m.list.Push(end, []byte(e))
					m.from(end, func() { m.want = slices.Insert(m.want, 0, e) })
				}
			},
			"drop and pop": func(t *rapid.T) {
				end, n := ends.Draw(t, "end"), m.index(t)
				m.list.Drop(end, n)
				m.from(end, func() {
					if got := string(m.list.Pop(end)); got != m.want[n] {
						t.Fatalf("popped %.8q, want %.8q", got, m.want[n])
					}
					m.want = m.want[n+1:]
				})
			},
			"set": func(t *rapid.T) {
				i, e := m.index(t), element(t)
				m.list.Set(i, []byte(e))
				m.want[i] = e
			},
			"insert": func(t *rapid.T) {
				i, e := rapid.IntRange(0, len(m.want)).Draw(t, "index"), element(t)
				m.list.Insert(i, []byte(e))
				m.want = slices.Insert(m.want, i, e)
			},
			"remove": func(t *rapid.T) {
				end, e, limit := ends.Draw(t, "end"), m.want[m.index(t)], rapid.IntRange(1, 5).Draw(t, "limit")
				left := limit - m.list.Remove([]byte(e), end, limit)
				m.from(end, func() {
					for ; limit > 0 && slices.Contains(m.want, e); limit-- {
						i := slices.Index(m.want, e)
						m.want = slices.Delete(m.want, i, i+1)
					}
				})
				if left != limit {
					t.Fatalf("Remove's count is off by %d", limit-left)
				}
			},
			"read": func(t *rapid.T) {
				from, to := m.index(t), m.index(t)
				if string(m.list.At(from)) != m.want[from] || !slices.Equal(collect(m.list.Range(from, to)), m.want[from:max(from, to)]) {
					t.Fatalf("At(%d) or Range(%[1]d, %d) is wrong", from, to)
				}
			},
			"clone": func(*rapid.T) { other = listModel{m.list.Clone().(*List), slices.Clone(m.want)} },
			"swap":  func(*rapid.T) { m, other = other, m },
		})
	})
}

// Pushing it from the left would set start to its size, which may pass 32 bits.
func TestLongElementStartsItsChunk(t *testing.T) {
	var list List
	list.Push(Left, make([]byte, 5*chunkBytes))
	if list.head.start != 0 {
		t.Errorf("the element starts at %d", list.head.start)
	}
}
