package acl

import (
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// Reason is what a caller was refused. A check goes through them in this order.
type Reason uint8

// The reasons of ACL LOG.
const (
	DeniedAuth Reason = iota + 1
	DeniedCommand
	DeniedKey
	DeniedChannel
)

func (r Reason) String() string { return [...]string{"", "auth", "command", "key", "channel"}[r] }

// maxObject bounds how much of a key or a name a refusal holds on to.
const maxObject = 4096

// DeniedError is a refusal. As an error it is the reply to an ordinary call.
type DeniedError struct {
	Reason Reason
	// Object is the command, key or channel.
	Object string
}

func (d *DeniedError) Error() string {
	switch d.Reason {
	case DeniedAuth:
		return "WRONGPASS invalid username-password pair or user is disabled."
	case DeniedCommand:
		return "NOPERM this user has no permissions to run the '" + d.Object + "' command"
	default:
		return "NOPERM this user has no permissions to access one of the " + d.Reason.String() + "s used as arguments"
	}
}

// Unwrap marks the text as carrying its own error code.
func (d *DeniedError) Unwrap() error { return resp.Error(d.Error()) }

// Context says where a refused command was called from.
type Context string

// The contexts of ACL LOG.
const (
	TopLevel Context = "toplevel"
	InMulti  Context = "multi"
	InScript Context = "lua"
)

// Entry is one or more like refusals.
type Entry struct {
	Denial   DeniedError
	Context  Context
	Username string
	Count    int
	// At and Client describe the latest of them.
	At     time.Time
	Client string
}

// Log keeps the latest refusals.
type Log struct {
	maxLen  int
	entries []Entry // oldest first
}

// Add records a refusal, as a repeat if a like one is recent.
func (l *Log) Add(e Entry) {
	const window, lookBack = time.Minute, 10
	e.Count = 1
	e.Username = strings.Clone(e.Username[:min(len(e.Username), maxObject)])
	for i := len(l.entries) - 1; i >= max(len(l.entries)-lookBack, 0); i-- {
		old := l.entries[i]
		if old.Denial == e.Denial && old.Context == e.Context && old.Username == e.Username && e.At.Sub(old.At) <= window {
			e.Count += old.Count
			l.entries = slices.Delete(l.entries, i, i+1)
			break
		}
	}
	l.entries = append(l.entries, e)
	l.entries = l.entries[max(len(l.entries)-l.maxLen, 0):]
}

// Latest returns up to n entries, newest first.
func (l *Log) Latest(n int) []Entry {
	latest := slices.Clone(l.entries[len(l.entries)-min(n, len(l.entries)):])
	slices.Reverse(latest)
	return latest
}

// Reset empties the log.
func (l *Log) Reset() { l.entries = nil }
