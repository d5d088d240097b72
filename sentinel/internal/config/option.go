package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Option is one setting of a T. The file and the commands share it.
type Option[T any] struct {
	Name string
	Kind Kind
	Get  func(*T) string
	// Set changes nothing if it fails. Its error does not repeat the value.
	Set func(*T, string) error
}

// Kind marks the options that need special care.
type Kind uint8

// A secret stays out of logs and of the state file. A script is a program that
// the agent will run.
const (
	Plain Kind = iota
	Secret
	Script
)

// Table lists the options of a T.
type Table[T any] []Option[T]

// Find returns the option with a name, in any spelling, or nil.
func (t Table[T]) Find(name string) *Option[T] {
	name = canonical(name)
	for i := range t {
		if t[i].Name == name {
			return &t[i]
		}
	}
	return nil
}

// canonical maps the older and the Valkey spellings to those of Redis 7.0.
func canonical(name string) string {
	switch name = strings.ToLower(name); name {
	case "known-slave":
		return "known-replica"
	case "primary-reboot-down-after-period":
		return "master-reboot-down-after-period"
	}
	return name
}

// RuntimeGlobals are those that SENTINEL CONFIG reads and sets.
var RuntimeGlobals = Table[Globals]{
	flag("resolve-hostnames", true, func(g *Globals) *bool { return &g.ResolveHostnames }),
	flag("announce-hostnames", true, func(g *Globals) *bool { return &g.AnnounceHostnames }),
	{Name: "announce-ip", Get: func(g *Globals) string { return g.AnnounceIP }, Set: setAnnounceIP},
	number("announce-port", 0, math.MaxUint16, func(g *Globals) *int { return &g.AnnouncePort }),
	text("sentinel-user", Plain, func(g *Globals) *string { return &g.User }),
	text("sentinel-pass", Secret, func(g *Globals) *string { return &g.Password }),
}

var allGlobals = append(Table[Globals]{
	flag("deny-scripts-reconfig", false, func(g *Globals) *bool { return &g.AllowScriptChanges }),
}, RuntimeGlobals...)

// In the file the quorum is a part of the monitor line.
var quorum = number("quorum", 1, math.MaxInt32, func(o *Options) *int { return &o.Quorum })

var masterDirectives = Table[Options]{
	Millis("down-after-milliseconds", 1, func(o *Options) *time.Duration { return &o.DownAfter }),
	Millis("failover-timeout", 1, func(o *Options) *time.Duration { return &o.FailoverTimeout }),
	Millis("master-reboot-down-after-period", 0, func(o *Options) *time.Duration { return &o.RebootDownAfter }),
	number("parallel-syncs", 1, math.MaxInt32, func(o *Options) *int { return &o.ParallelSyncs }),
	text("notification-script", Script, func(o *Options) *string { return &o.NotificationScript }),
	text("client-reconfig-script", Script, func(o *Options) *string { return &o.ReconfigScript }),
	text("auth-user", Plain, func(o *Options) *string { return &o.User }),
	text("auth-pass", Secret, func(o *Options) *string { return &o.Password }),
}

// MasterOptions are the options of SENTINEL SET that take one value.
var MasterOptions = append(Table[Options]{quorum}, masterDirectives...)

// Rename makes the agent send a command under another name, or under its own
// again if the two are the same.
func (o *Options) Rename(from, to string) error {
	if from == "" || to == "" {
		return errors.New("a command's name cannot be empty")
	}
	if max(len(from), len(to)) > maxText {
		return fmt.Errorf("a command's name %w", errTooLong)
	}
	renames := map[string]string{}
	maps.Copy(renames, o.Renames)
	from = upperASCII(from)
	if renames[from] = to; from == upperASCII(to) {
		delete(renames, from)
	}
	if o.Renames = renames; len(renames) == 0 {
		o.Renames = nil
	}
	return nil
}

func upperASCII(word string) string {
	upper := []byte(word)
	for i, b := range upper {
		if 'a' <= b && b <= 'z' {
			upper[i] -= 'a' - 'A'
		}
	}
	return string(upper)
}

// CheckScript reports whether the file at path could be run.
func CheckScript(path string) error {
	info, err := os.Stat(path)
	if err == nil && (info.IsDir() || info.Mode()&0o111 == 0) {
		return fmt.Errorf("%s is not executable", path)
	}
	return err
}

func setAnnounceIP(g *Globals, value string) error {
	if value != "" && !wire.IsHost(value) {
		return errors.New("must be an IP address or a host name")
	}
	g.AnnounceIP = value
	return nil
}

// maxText keeps a value from making the config file too large to load. A node
// takes no longer word from a client that has yet to authenticate.
const maxText = 16 << 10

var errTooLong = fmt.Errorf("must be at most %d bytes long", maxText)

func text[T any](name string, kind Kind, field func(*T) *string) Option[T] {
	return Option[T]{
		Name: name, Kind: kind,
		Get: func(t *T) string { return *field(t) },
		Set: func(t *T, value string) error {
			if len(value) > maxText {
				return errTooLong
			}
			*field(t) = value
			return nil
		},
	}
}

// flag describes a yes or no, where "yes" stands for the given value.
func flag[T any](name string, yes bool, field func(*T) *bool) Option[T] {
	return Option[T]{
		Name: name,
		Get: func(t *T) string {
			if *field(t) == yes {
				return "yes"
			}
			return "no"
		},
		Set: func(t *T, value string) error {
			value = strings.ToLower(value)
			if value != "yes" && value != "no" {
				return errors.New("must be yes or no")
			}
			*field(t) = (value == "yes") == yes
			return nil
		},
	}
}

func number[T any](name string, low, high int64, field func(*T) *int) Option[T] {
	return scaled(name, low, high, 1, field)
}

// maxMillis, about eight years, leaves room to multiply a time without overflow.
const maxMillis = 1 << 38

// Millis describes a time that is spelt in milliseconds.
func Millis[T any](name string, low int64, field func(*T) *time.Duration) Option[T] {
	return scaled(name, low, maxMillis, time.Millisecond, field)
}

func scaled[T any, N int | time.Duration](name string, low, high int64, unit N, field func(*T) *N) Option[T] {
	return Option[T]{
		Name: name,
		Get:  func(t *T) string { return strconv.FormatInt(int64(*field(t)/unit), 10) },
		Set: func(t *T, value string) error {
			n, err := strconv.ParseInt(value, 10, 64)
			if err != nil || n < low || n > high {
				return fmt.Errorf("must be a whole number from %d to %d", low, high)
			}
			*field(t) = N(n) * unit
			return nil
		},
	}
}
