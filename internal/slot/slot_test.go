package slot

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestOnlyTheFirstTagCounts(t *testing.T) {
	// 0x31C3 is the check value of CRC-16/XMODEM.
	if got := Of([]byte("123456789")); got != 0x31C3 {
		t.Errorf("the check string is in slot %#x", got)
	}
	for key, tag := range map[string]string{"a{b}c{d}": "b", "a{{b}}": "{b", "}{b}": "b"} {
		if Of([]byte(key)) != Of([]byte(tag)) {
			t.Errorf("%q is not in the slot of %q", key, tag)
		}
	}
	if Of([]byte("a{}{b}")) == Of([]byte("b")) {
		t.Error("a tag after an empty one counts")
	}
}

func TestASetSurvivesItsText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var spans, singles, read Set
		for _, first := range rapid.SliceOf(rapid.IntRange(0, Count-1)).Draw(t, "firsts") {
			last := min(first+rapid.IntRange(0, 200).Draw(t, "length"), Count-1)
			spans.Include(Span(first, last))
			for at := first; at <= last; at++ {
				singles.Add(at)
			}
		}
		err := read.UnmarshalText([]byte(spans.String()))
		if err != nil || read != singles || read.Len() != len(slices.Collect(spans.All())) {
			t.Fatalf("%v was read as %v: %v", singles, read, err)
		}
	})
	var scattered, read Set
	for at := 0; at < Count; at += 3 {
		scattered.Add(at)
	}
	if text, _ := scattered.MarshalText(); read.UnmarshalText(text) != nil || read != scattered || len(text) > 3<<10 {
		t.Errorf("a scattered set took %d bytes and was read as %.100v", len(text), read)
	}
	for _, text := range []string{"bitmap:AAAA", "-1", "5-4", "16384", "1-", "1--2", "x"} {
		if new(Set).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
