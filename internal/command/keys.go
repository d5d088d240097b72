package command

import (
	"iter"
	"strconv"
)

// Access says what a command does with a key, in the terms of ACL's %R and %W.
type Access uint8

// A command that only learns whether a key exists, or its type or size, needs
// neither permission: Redis treats that as metadata.
const (
	Metadata Access = 0
	Reads    Access = 1 << 0 // reveals or copies the value
	Writes   Access = 1 << 1 // changes or removes the value
	Updates         = Reads | Writes
)

// Keys locates one run of keys among a command's words, the name being word 0.
type Keys struct {
	// First, Last and Step give fixed positions. A negative Last counts from
	// the end: -1 is the last word.
	First, Last, Step int
	// Count, if not zero, is the position of a word that says how many keys
	// follow it.
	Count int
	// Find, if set, serves for commands that must be parsed to find their
	// keys. It sees any words that satisfy the arity.
	Find func(args [][]byte) []Key
	// Keyword, if set, tells clients what Find does: the keys are the first half
	// of the words after it, and it comes no sooner than word KeywordFrom.
	Keyword     string
	KeywordFrom int

	// Access is the most that any call needs.
	Access Access
	// Narrow, if set, returns the part of Access that one call needs.
	Narrow func(args [][]byte) Access
}

// Key is one key of one call.
type Key struct {
	Index  int
	Access Access
}

// KeyAt describes a command whose only key is the given word.
func KeyAt(index int, access Access) []Keys { return KeyRange(index, index, access) }

// VariableKeyAt is KeyAt for a command whose options decide its access.
func VariableKeyAt(index int, narrow func(args [][]byte) Access) []Keys {
	return []Keys{{First: index, Last: index, Step: 1, Access: Updates, Narrow: narrow}}
}

// KeyRange describes a command whose words first to last are all keys.
func KeyRange(first, last int, access Access) []Keys {
	return []Keys{{First: first, Last: last, Step: 1, Access: access}}
}

// KeysIn yields the keys of a call that satisfies the arity. A run whose count
// is malformed yields none; the command itself reports that.
func (s *Spec) KeysIn(args [][]byte) iter.Seq[Key] {
	return func(yield func(Key) bool) {
		for i := range s.Keys {
			run := &s.Keys[i]
			if run.Find != nil {
				for _, key := range run.Find(args) {
					if !yield(key) {
						return
					}
				}
				continue
			}
			access := run.Access
			if run.Narrow != nil {
				access = run.Narrow(args)
			}
			first, last, step := run.bounds(args)
			for at := first; at <= last; at += step {
				if !yield(Key{Index: at, Access: access}) {
					return
				}
			}
		}
	}
}

func (k *Keys) bounds(args [][]byte) (first, last, step int) {
	if k.Count != 0 {
		n, err := strconv.Atoi(string(args[k.Count]))
		if err != nil || n < 0 || n >= len(args)-k.Count {
			return 1, 0, 1
		}
		return k.Count + 1, k.Count + n, 1
	}
	last = k.Last
	if last < 0 {
		last += len(args)
	}
	return k.First, min(last, len(args)-1), max(k.Step, 1)
}

// Movable reports whether the positions of the keys depend on the arguments.
func (s *Spec) Movable() bool {
	for _, run := range s.Keys {
		if run.Count != 0 || run.Find != nil {
			return true
		}
	}
	return false
}
