package slot

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math/bits"
	"strconv"
	"strings"
)

const bitmapMark = "bitmap:"

// Set is a set of slots. Its zero value is empty, and == compares two.
type Set struct{ words [Count / 64]uint64 }

// Range is the slots from First to Last, both included.
type Range struct {
	First int `json:"first"`
	Last  int `json:"last"`
}

func (r Range) String() string { return string(r.appendTo(nil)) }

func (r Range) appendTo(text []byte) []byte {
	if text = strconv.AppendInt(text, int64(r.First), 10); r.Last > r.First {
		text = strconv.AppendInt(append(text, '-'), int64(r.Last), 10)
	}
	return text
}

// Span returns the set of the slots from first to last.
func Span(first, last int) *Set {
	s := new(Set)
	s.addRange(first, last)
	return s
}

func (s *Set) addRange(first, last int) {
	for at := first; at <= last; {
		run := min(64-at%64, last-at+1)
		s.words[at/64] |= (1<<run - 1) << (at % 64)
		at += run
	}
}

// Has reports whether the slot is in the set.
func (s *Set) Has(slot int) bool { return s.words[slot/64]>>(slot%64)&1 != 0 }

// Add puts a slot in.
func (s *Set) Add(slot int) { s.words[slot/64] |= 1 << (slot % 64) }

// Empty reports whether the set has no slot.
func (s *Set) Empty() bool { return *s == Set{} }

// Len counts the slots.
func (s *Set) Len() (n int) {
	for _, word := range &s.words {
		n += bits.OnesCount64(word)
	}
	return n
}

// Include adds the slots of other.
func (s *Set) Include(other *Set) {
	for i := range s.words {
		s.words[i] |= other.words[i]
	}
}

// Exclude removes the slots of other.
func (s *Set) Exclude(other *Set) {
	for i := range s.words {
		s.words[i] &^= other.words[i]
	}
}

// Retain removes the slots that other lacks.
func (s *Set) Retain(other *Set) {
	for i := range s.words {
		s.words[i] &= other.words[i]
	}
}

// Overlaps reports whether the two have a slot in common.
func (s *Set) Overlaps(other *Set) bool {
	for i := range s.words {
		if s.words[i]&other.words[i] != 0 {
			return true
		}
	}
	return false
}

// All yields the slots in rising order.
func (s *Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range &s.words {
			for ; word != 0; word &= word - 1 {
				if !yield(i*64 + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

func (s *Set) countRanges() (count int) {
	var carry uint64
	for _, word := range &s.words {
		count, carry = count+bits.OnesCount64(word&^(word<<1|carry)), word>>63
	}
	return count
}

// Ranges returns the fewest ranges that make up the set, in rising order.
func (s *Set) Ranges() []Range {
	ranges := make([]Range, 0, s.countRanges())
	for slot := range s.All() {
		if last := len(ranges) - 1; last >= 0 && ranges[last].Last == slot-1 {
			ranges[last].Last = slot
		} else {
			ranges = append(ranges, Range{slot, slot})
		}
	}
	return ranges
}

// String spells the set as CLUSTER NODES does: "0-99 105 200-300".
func (s Set) String() string { return string(s.text()) }

func (s *Set) text() []byte {
	ranges := s.Ranges()
	text := make([]byte, 0, len(ranges)*len("16383 "))
	for i, r := range ranges {
		if i > 0 {
			text = append(text, ' ')
		}
		text = r.appendTo(text)
	}
	return text
}

// MarshalText is String or, for a scattered set, its bits in base64. Either way
// it has at most 3 KB.
func (s Set) MarshalText() ([]byte, error) {
	const maxRanges = 256
	if s.countRanges() <= maxRanges {
		return s.text(), nil
	}
	raw, err := binary.Append(nil, binary.LittleEndian, s.words[:])
	return base64.StdEncoding.AppendEncode([]byte(bitmapMark), raw), err
}

// UnmarshalText reads what MarshalText or String writes.
func (s *Set) UnmarshalText(text []byte) error {
	if encoded, isBitmap := bytes.CutPrefix(text, []byte(bitmapMark)); isBitmap {
		raw, err := base64.StdEncoding.AppendDecode(nil, encoded)
		if err != nil || len(raw) != Count/8 {
			return errors.New("malformed bitmap of slots")
		}
		_, err = binary.Decode(raw, binary.LittleEndian, s.words[:])
		return err
	}
	*s = Set{}
	for word := range strings.FieldsSeq(string(text)) {
		from, to, isRange := strings.Cut(word, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.Atoi(from)
		last, errLast := strconv.Atoi(to)
		if errFirst != nil || errLast != nil || first > last || last >= Count {
			return fmt.Errorf("%.32q is not a range of slots", word)
		}
		s.addRange(first, last)
	}
	return nil
}
