// Package command describes commands as data. Arity checks, access control,
// the read-only check on a replica, COMMAND and key routing all read the same
// Spec, so they cannot disagree.
package command

import "strings"

// Spec is everything known about a command apart from how to run it. It does
// not change once its Table is built.
type Spec struct {
	// Name is in lower case. A subcommand's is "config|get".
	Name string
	// ID numbers the specs of one Table from zero, without gaps.
	ID int
	// Arity counts the name too. A negative value is a minimum: -2 is two or more.
	Arity int
	Flags Flags
	// ACL includes the categories that Flags imply.
	ACL         Category
	Keys        []Keys
	Channels    Channels
	Parent      *Spec
	Subcommands []*Spec
}

// Is reports whether the command has any of the flags.
func (s *Spec) Is(flags Flags) bool { return s.Flags&flags != 0 }

// Accepts reports whether a call with argc words satisfies the arity.
func (s *Spec) Accepts(argc int) bool {
	return argc == s.Arity || s.Arity < 0 && argc >= -s.Arity
}

// Flags say when a command may run and what it may do.
type Flags uint32

// The flags up to AllowBusy are the ones that COMMAND reports.
const (
	Write       Flags = 1 << iota // may change data
	ReadOnly                      // reads data and changes none
	DenyOOM                       // may grow memory
	Admin                         // hidden from MONITOR
	PubSub                        // belongs to publish/subscribe
	NoScript                      // refused inside a script
	Blocking                      // may suspend the client
	Loading                       // runs while data is loading
	Stale                         // runs on a replica that has lost its master
	SkipMonitor                   // shows itself to MONITOR, or not at all
	SkipSlowlog                   // never enters the slow log
	Asking                        // implies ASKING in a cluster
	Fast                          // takes constant or logarithmic time
	NoAuth                        // runs before authentication
	NoMulti                       // refused inside MULTI
	AllowBusy                     // runs while a script is over its time limit

	MayReplicate // is no write, but may add to the replication stream
	Subscribed   // runs on a RESP2 connection that has subscriptions
	Protected    // needs an enable-*-command setting
	Hidden       // is left out of COMMAND, because Redis does not list it
)

var flagNames = []string{
	"write", "readonly", "denyoom", "admin", "pubsub", "noscript", "blocking", "loading", "stale",
	"skip_monitor", "skip_slowlog", "asking", "fast", "no_auth", "no_multi", "allow_busy",
}

// Names lists the flags as COMMAND spells them.
func (f Flags) Names() []string { return bitNames(uint32(f), flagNames) }

// Category is a set of ACL categories.
type Category uint32

// A Row need not name the categories that its flags imply: read, write, admin,
// pubsub, fast, slow and blocking, and dangerous for an admin command.
const (
	CatKeyspace Category = 1 << iota
	CatRead
	CatWrite
	CatSet
	CatSortedSet
	CatList
	CatHash
	CatString
	CatBitmap
	CatHyperLogLog
	CatGeo
	CatStream
	CatPubSub
	CatAdmin
	CatFast
	CatSlow
	CatBlocking
	CatDangerous
	CatConnection
	CatTransaction
	CatScripting

	AllCategories Category = 1<<iota - 1
)

var categoryNames = []string{
	"keyspace", "read", "write", "set", "sortedset", "list", "hash", "string", "bitmap", "hyperloglog", "geo",
	"stream", "pubsub", "admin", "fast", "slow", "blocking", "dangerous", "connection", "transaction", "scripting",
}

// Names lists the categories without their "@".
func (c Category) Names() []string { return bitNames(uint32(c), categoryNames) }

// CategoryNamed finds a category by its name in any letter case.
func CategoryNamed(name string) (Category, bool) {
	for i, known := range categoryNames {
		if strings.EqualFold(name, known) {
			return 1 << i, true
		}
	}
	return 0, false
}

// withImplied adds the categories that follow from a command's flags.
func (c Category) withImplied(f Flags) Category {
	if f&Write != 0 {
		c |= CatWrite
	}
	// A read-only script may call anything that reads, so @read does not grant it.
	if f&ReadOnly != 0 && c&CatScripting == 0 {
		c |= CatRead
	}
	if f&Admin != 0 {
		c |= CatAdmin | CatDangerous
	}
	if f&PubSub != 0 {
		c |= CatPubSub
	}
	if f&Blocking != 0 {
		c |= CatBlocking
	}
	if f&Fast != 0 {
		return c | CatFast
	}
	return c | CatSlow
}

func bitNames(bits uint32, names []string) []string {
	var set []string
	for i, name := range names {
		if bits&(1<<i) != 0 {
			set = append(set, name)
		}
	}
	return set
}
