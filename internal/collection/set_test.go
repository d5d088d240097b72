package collection

import (
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var (
	tightLimits = Limits{HashEntries: 12, HashValue: 200, SetIntegers: 12, SortedSetEntries: 12, SortedSetValue: 200}

	integers = rapid.Custom(func(t *rapid.T) string {
		return strconv.FormatInt(rapid.Int64Range(-4, 4).Draw(t, "n")<<rapid.SampledFrom([]int{0, 13, 29, 61}).Draw(t, "shift"), 10)
	})
	words = rapid.OneOf(integers, integers, integers, rapid.SampledFrom([]string{
		"", "a", "b", "01", "-0", "+1", "9223372036854775808", strings.Repeat("x", 128), strings.Repeat("y", 201),
	}))
)

func TestSetMatchesAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		set, want := &Set{}, map[string]bool{}
		other, otherWant := &Set{}, map[string]bool{}
		add := func(t *rapid.T) {
			member := words.Draw(t, "member")
			if added := set.Add([]byte(member), tightLimits); added == want[member] || !set.Has([]byte(member)) {
				t.Fatalf("Add(%q) = %v", member, added)
			}
			want[member] = true
		}
		t.Repeat(map[string]func(*rapid.T){
			"add":       add,
			"add three": func(t *rapid.T) { add(t); add(t); add(t) },
			"remove": func(t *rapid.T) {
				member := words.Draw(t, "member")
				if removed := set.Remove([]byte(member)); removed != want[member] || set.Has([]byte(member)) {
					t.Fatalf("Remove(%q) = %v", member, removed)
				}
				delete(want, member)
			},
			"clone": func(*rapid.T) { other, otherWant = set.Clone().(*Set), maps.Clone(want) },
			"swap":  func(*rapid.T) { set, want, other, otherWant = other, otherWant, set, want },
			"": func(t *rapid.T) {
				var scanned []string
				visit := func(member []byte) { scanned = append(scanned, string(member)) }
				for cursor := set.Scan(0, 3, visit); cursor != 0; {
					cursor = set.Scan(cursor, 3, visit)
				}
				for _, got := range [][]string{collect(set.All()), scanned} {
					if slices.Sort(got); set.Len() != len(want) || !slices.Equal(got, slices.Sorted(maps.Keys(want))) {
						t.Fatalf("the set counts %d and yields %q, want %v", set.Len(), got, want)
					}
				}
			},
		})
	})
}

func TestSmallSetOfIntegersIsInOrder(t *testing.T) {
	var set Set
	for _, member := range []string{"10", "-70000", "9223372036854775807", "9"} {
		set.Add([]byte(member), DefaultLimits())
	}
	if got, want := collect(set.All()), []string{"-70000", "9", "10", "9223372036854775807"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func keysOf[V any](seq iter.Seq2[[]byte, V]) (keys []string) {
	for key := range seq {
		keys = append(keys, string(key))
	}
	return keys
}

func TestRandomReachesEveryElement(t *testing.T) {
	for _, size := range []int{10, 40} {
		var numbers, names Set
		var hash Hash
		var sorted SortedSet
		for i := range size {
			name := []byte("m" + strconv.Itoa(i))
			numbers.Add(name[1:], tightLimits)
			names.Add(slices.Concat(name, make([]byte, 2*size)), tightLimits)
			hash.Set(name, nil, tightLimits)
			sorted.Set(name, 0, tightLimits)
		}
		for name, random := range map[string]func(int, Sampling) []string{
			"integers":   func(n int, s Sampling) []string { return collect(numbers.Random(n, s)) },
			"strings":    func(n int, s Sampling) []string { return collect(names.Random(n, s)) },
			"hash":       func(n int, s Sampling) []string { return keysOf(hash.Random(n, s)) },
			"sorted set": func(n int, s Sampling) []string { return keysOf(sorted.Random(n, s)) },
		} {
			distinct := func(all []string) int { slices.Sort(all); return len(slices.Compact(all)) }
			// Fifty draws for each element miss one about once in 10^20 runs.
			if all := random(50*size, Repeating); len(all) != 50*size || distinct(all) != size {
				t.Errorf("%s of %d: repeated draws miss an element", name, size)
			}
			for _, n := range []int{1, 3, size - 1, size + 1} {
				var all []string
				for len(all) < 50*size {
					sample := random(n, Distinct)
					if all = append(all, sample...); len(sample) != min(n, size) || distinct(sample) != len(sample) {
						t.Fatalf("%s of %d: a sample of %d is %q", name, size, n, sample)
					}
				}
				if distinct(all) != size {
					t.Errorf("%s of %d: samples of %d miss an element", name, size, n)
				}
			}
		}
	}
}
