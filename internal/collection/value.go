// Package collection holds the values that a key can have besides a string.
//
// A list, set, hash or sorted set lives in one packed byte slice while it is
// small, and has Redis's complexity once it is large. The types know nothing of
// the wire or of files.
//
// Methods copy the bytes that they keep. The bytes that they return or yield
// belong to the value: the caller must not change them, and must copy them to
// keep them past the next change. A value must not change while it is being
// iterated. Methods that only read may run concurrently with each other and with
// one call of Clone; nothing else may.
package collection

// Kind is the type of a key's value.
type Kind uint8

// A string has a Kind but is no Value: the keyspace stores its bytes itself.
const (
	KindString Kind = iota
	KindList
	KindSet
	KindSortedSet
	KindHash
	KindStream
)

// String returns the name that TYPE reports.
func (k Kind) String() string {
	return [...]string{"string", "list", "set", "zset", "hash", "stream"}[k]
}

// Value is a *List, *Set, *SortedSet, *Hash or *Stream.
type Value interface {
	// Kind may be called on a nil pointer.
	Kind() Kind
	// Len counts the elements.
	Len() int
	// Clone returns an equal value; a change to either leaves the other alone.
	Clone() Value
	// Encoding names the representation as OBJECT ENCODING does.
	Encoding() string
	// Size estimates the bytes held, in constant time.
	Size() int
}
