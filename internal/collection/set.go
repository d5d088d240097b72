package collection

import (
	"iter"
	"slices"
	"strconv"
	"unsafe"

	"github.com/picket-ha/picket/internal/hashtable"
	"github.com/picket-ha/picket/internal/resp"
)

// Set holds distinct byte strings. The zero value is an empty set.
//
// A small set of integers yields them in ascending order. It prints each as it
// goes, so a member that a set yields is valid only until the next one.
type Set struct {
	small   []byte // an intset or, once strings is set, packed
	large   *largeSet
	count   int32 // of the packed members
	strings bool
}

type largeSet struct {
	table hashtable.Table[setMember]
	bytes int // of the members
}

type setMember string

func (m setMember) Key() string { return string(m) }

// Kind implements Value.
func (*Set) Kind() Kind { return KindSet }

// Len implements Value.
func (s *Set) Len() int {
	switch {
	case s.large != nil:
		return s.large.table.Len()
	case s.strings:
		return int(s.count)
	default:
		return intset(s.small).len()
	}
}

// Encoding implements Value. Redis 7.0 has no name for packed strings.
func (s *Set) Encoding() string {
	if s.large != nil || s.strings {
		return "hashtable"
	}
	return "intset"
}

// Size implements Value.
func (s *Set) Size() int {
	size := int(unsafe.Sizeof(*s)) + cap(s.small)
	if s.large != nil {
		size += int(unsafe.Sizeof(*s.large)) + s.large.table.Size() + s.large.bytes
	}
	return size
}

// Clone implements Value.
func (s *Set) Clone() Value {
	if s.large != nil {
		return &Set{large: &largeSet{table: s.large.table.Clone(), bytes: s.large.bytes}}
	}
	return &Set{small: slices.Clone(s.small), count: s.count, strings: s.strings}
}

// Has reports whether the set holds a member.
func (s *Set) Has(member []byte) (found bool) {
	switch {
	case s.large != nil:
		_, found = s.large.table.Get(member)
	case s.strings:
		from, to := packed(s.small).find(member)
		found = from < to
	default:
		_, found = s.findInteger(member)
	}
	return found
}

// Add adds a member and reports whether it is new.
func (s *Set) Add(member []byte, limits Limits) bool {
	if s.large != nil {
		return s.large.add(member)
	}
	if n, ok := resp.ParseInt(member); ok && !s.strings {
		index, found := intset(s.small).find(n)
		if found {
			return false
		}
		if s.Len() < limits.SetIntegers {
			s.small = intset(s.small).insert(index, n)
			return true
		}
	} else if s.Has(member) {
		return false
	}
	if s.Len() >= packedSetEntries || len(member) > packedSetValue {
		s.enlarge()
		return s.large.add(member)
	}
	if !s.strings {
		s.spellIntegers()
	}
	s.small = packed(s.small).replace(len(s.small), len(s.small), member)
	s.count++
	return true
}

// Remove deletes a member and reports whether it was there.
func (s *Set) Remove(member []byte) bool {
	switch {
	case s.large != nil:
		removed, found := s.large.table.Delete(member)
		s.large.bytes -= len(removed)
		return found
	case s.strings:
		from, to := packed(s.small).find(member)
		if from < to {
			s.small = packed(s.small).replace(from, to)
			s.count--
		}
		return from < to
	default:
		index, found := s.findInteger(member)
		if found {
			s.small = intset(s.small).delete(index)
		}
		return found
	}
}

// All yields every member.
func (s *Set) All() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		switch {
		case s.large != nil:
			for member := range s.large.table.All() {
				if !yield(view(string(member))) {
					return
				}
			}
		case s.strings:
			for offset := 0; offset < len(s.small); {
				var member []byte
				if member, offset = packed(s.small).at(offset); !yield(member) {
					return
				}
			}
		default:
			var digits [20]byte
			for i := range s.Len() {
				if !yield(strconv.AppendInt(digits[:0], intset(s.small).at(i), 10)) {
					return
				}
			}
		}
	}
}

// Random yields n members chosen at random.
func (s *Set) Random(n int, sampling Sampling) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		switch {
		case s.large != nil:
			for member := range sampleTable(&s.large.table, n, sampling) {
				if !yield(view(string(member))) {
					return
				}
			}
		case s.strings:
			for offset := range packed(s.small).sample(s.Len(), 1, n, sampling) {
				if member, _ := packed(s.small).at(offset); !yield(member) {
					return
				}
			}
		default:
			var digits [20]byte
			for i := range sampleIndexes(s.Len(), n, sampling) {
				if !yield(strconv.AppendInt(digits[:0], intset(s.small).at(i), 10)) {
					return
				}
			}
		}
	}
}

// Scan visits about count members, with the cursor and the guarantees of
// hashtable.Table.Scan. It visits a small set whole.
func (s *Set) Scan(cursor uint64, count int, visit func(member []byte)) uint64 {
	if s.large != nil {
		return s.large.table.Scan(cursor, count, func(member setMember) { visit(view(string(member))) })
	}
	for member := range s.All() {
		visit(member)
	}
	return 0
}

func (s *Set) findInteger(member []byte) (index int, found bool) {
	n, ok := resp.ParseInt(member)
	if !ok {
		return 0, false
	}
	return intset(s.small).find(n)
}

// spellIntegers turns an intset into packed strings.
func (s *Set) spellIntegers() {
	var members packed
	for member := range s.All() {
		members = members.replace(len(members), len(members), member)
	}
	*s = Set{small: members, count: int32(s.Len()), strings: true}
}

func (s *Set) enlarge() {
	large := &largeSet{}
	for member := range s.All() {
		large.add(member)
	}
	*s = Set{large: large}
}

func (s *largeSet) add(member []byte) bool {
	slot, found := s.table.Slot(member)
	if !found {
		*slot = setMember(member)
		s.bytes += len(member)
	}
	return !found
}
