package hll

import (
	"crypto/sha1"
	"errors"
	"fmt"
	"testing"
)

// The figures are those of Redis 7.0.15 after the same PFADDs and a PFCOUNT.
func TestSketchesMatchRedisByteForByte(t *testing.T) {
	s, added := New(), 0
	for _, want := range []struct {
		elements int
		estimate int64
		sha1     string
	}{
		{10, 10, "e3e04df1a81a6ff6519b7fbb700d7061cc170f4c"},
		{1000, 997, "600cc26e1c0791fccdb3cde0fabfa0c84550674a"},
		{1600, 1604, "1843adf31783e297c0b5eab651ab72d25e74ebb3"},
		{1700, 1706, "04977dcfe0ee256df4d1b896186ea08404aa7f08"},
		{50000, 49716, "48c70a5c67691c6a38269f1fd447d2706f0a2923"},
	} {
		for ; added < want.elements; added++ {
			s, _ = s.Add(fmt.Append(nil, "element:", added), 3000)
		}
		s.SetCached(s.Estimate())
		if sum := fmt.Sprintf("%x", sha1.Sum(s)); s.Estimate() != want.estimate || sum != want.sha1 {
			t.Errorf("estimate %d and hash %s, want %+v", s.Estimate(), sum, want)
		}
	}
}

func TestOpenRefusesDamage(t *testing.T) {
	empty := string(New())
	for data, want := range map[string]error{
		"HYLL":                          ErrNotSketch,
		"HYLX" + empty[4:]:              ErrNotSketch,
		"HYLL\x00" + empty[5:]:          ErrNotSketch,
		"HYLL\x02" + empty[5:]:          ErrNotSketch,
		empty[:headerSize]:              ErrDamaged,
		empty[:headerSize+1]:            ErrDamaged,
		empty + "\x80":                  ErrDamaged,
		empty[:headerSize] + "\x7f\xfe": ErrDamaged,
	} {
		if _, err := Open([]byte(data)); !errors.Is(err, want) {
			t.Errorf("Open(%q) gave %v, want %v", data, err, want)
		}
	}
}

func TestSalvageKeepsWhatPrecedesTheDamage(t *testing.T) {
	s, _ := New().Add([]byte("a"), 3000)
	for _, damaged := range []string{string(s) + "\x80", string(s) + "hello", string(s[:len(s)-1])} {
		if got := Salvage([]byte(damaged)); string(got) != string(s) {
			t.Errorf("Salvage(%q) = %q, want %q", damaged, got, s)
		}
	}
}

func FuzzOpenedSketchStaysValid(f *testing.F) {
	f.Add([]byte(New()), []byte("a"))
	f.Add([]byte(string(New()[:headerSize])+"\x80\x83\x00\x7f\xf9"), []byte(""))
	f.Fuzz(func(t *testing.T, data, element []byte) {
		s, err := Open(append([]byte(nil), data...))
		if err != nil {
			return
		}
		s, _ = s.Add(element, 3000)
		var r Registers
		r.Merge(s)
		for _, result := range []Sketch{s, s.Dense(), New().Absorb(&r, 3000)} {
			if _, err := Open(result); err != nil || !result.Holds(element) || result.Estimate() != r.Estimate() {
				t.Fatalf("adding %q to %q gave %q (%v)", element, data, result, err)
			}
		}
	})
}
