// Package acl holds users and what each may do, by the rules of Redis 7.0.
//
// A change is all or nothing, and what a user is described as loads as the same
// user, here and in Redis. Passwords are kept only as SHA-256 digests and never
// appear in an error. Nothing here is safe for concurrent use: the caller holds
// the lock of the port.
package acl

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"slices"

	"github.com/picket-ha/picket/internal/command"
)

// User is one account. The pointer stays the same when its rules change.
type User struct {
	name            string
	enabled, noPass bool
	// payload is the latest sanitize-payload rule. It is kept only to be
	// written back, since Picket checks every payload.
	payload   string
	passwords []digest
	// selectors starts with the user's own permissions. A call must satisfy
	// one selector as a whole.
	selectors    []*selector
	unrestricted bool
	deleted      bool
}

type digest [sha256.Size]byte

// Name returns the name that the user authenticates with.
func (u *User) Name() string { return u.name }

// Open reports whether the user needs no password.
func (u *User) Open() bool { return u.enabled && u.noPass }

// NoPass reports whether the user takes any password, when enabled.
func (u *User) NoPass() bool { return u.noPass }

// Deleted reports whether the user has gone, so that its clients must too.
func (u *User) Deleted() bool { return u.deleted }

func (u *User) accepts(password digest) bool {
	matches := 0
	for _, known := range u.passwords {
		matches |= subtle.ConstantTimeCompare(known[:], password[:])
	}
	return u.enabled && (u.noPass || matches == 1)
}

// Check returns nil if the user may make the call, whose words satisfy the
// arity of spec. It covers the command, its keys and its channels.
func (u *User) Check(spec *command.Spec, args [][]byte) *DeniedError {
	if u.unrestricted {
		return nil
	}
	return u.check(spec, args)
}

// check reports the refusal of the selector that got furthest.
func (u *User) check(spec *command.Spec, args [][]byte) *DeniedError {
	var furthest refusal
	for _, s := range u.selectors {
		r := s.check(spec, args)
		if r.reason == 0 {
			return nil
		}
		if r.reason > furthest.reason || r.reason == furthest.reason && r.at > furthest.at {
			furthest = r
		}
	}
	if furthest.reason == DeniedCommand {
		return &DeniedError{Reason: DeniedCommand, Object: spec.Name}
	}
	object := args[furthest.at]
	return &DeniedError{Reason: furthest.reason, Object: string(object[:min(len(object), maxObject)])}
}

// MayRun reports whether some call of the command is allowed.
func (u *User) MayRun(spec *command.Spec) bool {
	return slices.ContainsFunc(u.selectors, func(s *selector) bool { return s.commands.allows(spec, nil) })
}

// ReadsAllKeys reports whether the call may read keys that it does not name,
// as SORT does with BY and GET.
func (u *User) ReadsAllKeys(spec *command.Spec, args [][]byte) bool {
	return slices.ContainsFunc(u.selectors, func(s *selector) bool {
		return s.readsAllKeys() && s.check(spec, args).reason == 0
	})
}

// CheckChannel reports whether the user may stay subscribed to a channel or a
// pattern.
func (u *User) CheckChannel(channel string, isPattern bool) bool {
	return slices.ContainsFunc(u.selectors, func(s *selector) bool {
		return s.allowsChannel([]byte(channel), isPattern)
	})
}

// Description is a user as ACL GETUSER shows it.
type Description struct {
	Flags     []string
	Passwords []string // digests in hex
	// Selectors starts with the user's own permissions.
	Selectors []Permissions
}

// Permissions lists the rules of one selector.
type Permissions struct{ Commands, Keys, Channels []string }

// Describe returns the user's rules by kind.
func (u *User) Describe() Description {
	d := Description{Flags: []string{"off"}}
	if u.enabled {
		d.Flags[0] = "on"
	}
	if u.noPass {
		d.Flags = append(d.Flags, "nopass")
	}
	if u.payload != "" {
		d.Flags = append(d.Flags, u.payload)
	}
	for _, password := range u.passwords {
		d.Passwords = append(d.Passwords, hex.EncodeToString(password[:]))
	}
	for _, s := range u.selectors {
		d.Selectors = append(d.Selectors, s.describe())
	}
	return d
}

// Line returns the words of the "user" line that declares the user.
func (u *User) Line() []string {
	d := u.Describe()
	words := append([]string{"user", u.name}, d.Flags...)
	for _, password := range d.Passwords {
		words = append(words, "#"+password)
	}
	for i, p := range d.Selectors {
		if !u.selectors[i].allChannels {
			p.Channels = append([]string{"resetchannels"}, p.Channels...)
		}
		rules := slices.Concat(p.Keys, p.Channels, p.Commands)
		if i > 0 {
			rules[0] = "(" + rules[0]
			rules[len(rules)-1] += ")"
		}
		words = append(words, rules...)
	}
	return words
}
