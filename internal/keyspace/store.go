// Package keyspace holds a node's keys and values.
//
// It knows no clock and no lock. It stores expiry times, in Unix milliseconds
// with 0 for none, and leaves it to the caller to judge them; and the caller
// holds one lock over a Store and everything in it.
//
// Every change goes through a DB method, which first sets the old state aside
// for any Snapshot that still needs it. What an Entry returns is therefore for
// reading only, and an Entry and its bytes are valid only until its key is
// next written.
package keyspace

// A Store is a fixed number of databases.
type Store struct {
	dbs     []DB
	size    int
	indexed bool // by hash slot
	// epoch counts the snapshots begun. An entry records the epoch of its last
	// write, which tells a snapshot whether the entry is newer than itself.
	epoch     uint32
	snapshots int // running now
	// edited holds the values last handed out for change, whose sizes may have
	// moved since they were counted.
	edited [4]edit
}

type edit struct {
	box     *box
	in      *contents
	counted int // the value's size as the totals have it
}

// New returns a Store of empty databases.
func New(databases int) *Store {
	s := &Store{dbs: make([]DB, databases)}
	for i := range s.dbs {
		s.dbs[i] = DB{store: s, contents: new(contents)}
	}
	return s
}

// Databases returns the number of databases.
func (s *Store) Databases() int { return len(s.dbs) }

// DB returns database i. The result stays database i through Flush and Swap.
func (s *Store) DB(i int) *DB { return &s.dbs[i] }

// Len returns the number of keys in all databases.
func (s *Store) Len() (keys int) {
	for i := range s.dbs {
		keys += s.dbs[i].Len()
	}
	return keys
}

// Size estimates the bytes that all keys and values take, in constant time.
func (s *Store) Size() int {
	for i := range s.edited {
		s.recount(&s.edited[i])
	}
	return s.size
}

// Swap exchanges the contents of two databases.
func (s *Store) Swap(i, j int) {
	s.dbs[i].contents, s.dbs[j].contents = s.dbs[j].contents, s.dbs[i].contents
}

// Flush empties every database, however large, at once.
func (s *Store) Flush() {
	for i := range s.dbs {
		s.dbs[i].Flush()
	}
}

// watchSize notes that the caller is about to change the value in b.
func (s *Store) watchSize(b *box, in *contents) {
	for i := range s.edited {
		if s.edited[i].box == b {
			return
		}
	}
	s.recount(&s.edited[0])
	copy(s.edited[:], s.edited[1:])
	s.edited[len(s.edited)-1] = edit{b, in, b.value.Size()}
}

// unwatchSize settles the edits that match, whose values are going away.
func (s *Store) unwatchSize(match func(edit) bool) {
	for i, e := range s.edited {
		if match(e) {
			s.recount(&e)
			s.edited[i] = edit{}
		}
	}
}

func (s *Store) recount(e *edit) {
	if e.box != nil {
		now := e.box.value.Size()
		s.charge(e.in, now-e.counted)
		e.counted = now
	}
}

func (s *Store) charge(in *contents, bytes int) {
	in.size += bytes
	s.size += bytes
}
