package acl

import (
	"errors"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/glob"
)

// selector is one set of permissions.
type selector struct {
	commands    commandSet
	allKeys     bool
	keys        []keyPattern
	allChannels bool
	channels    []string
}

type keyPattern struct {
	pattern string
	access  command.Access
}

// refusal is a DeniedError that costs no allocation. The zero value permits.
type refusal struct {
	reason Reason
	at     int // the word that holds the key or channel
}

func (s *selector) clone() *selector {
	c := *s
	c.keys, c.channels = slices.Clone(s.keys), slices.Clone(s.channels)
	return &c
}

func (s *selector) check(spec *command.Spec, args [][]byte) refusal {
	if !spec.Is(command.NoAuth) && !s.commands.allows(spec, args) {
		return refusal{reason: DeniedCommand}
	}
	if !s.allKeys {
		for key := range spec.KeysIn(args) {
			if !s.allowsKey(args[key.Index], key.Access) {
				return refusal{DeniedKey, key.Index}
			}
		}
	}
	for i, channel := range spec.Channels.In(args) {
		if !spec.Channels.Leaves && !s.allowsChannel(channel, spec.Channels.Patterns) {
			return refusal{DeniedChannel, 1 + i}
		}
	}
	return refusal{}
}

func (s *selector) allowsKey(key []byte, access command.Access) bool {
	return slices.ContainsFunc(s.keys, func(k keyPattern) bool {
		return k.access&access == access && glob.Match(k.pattern, key)
	})
}

func (s *selector) readsAllKeys() bool {
	return s.allKeys || slices.ContainsFunc(s.keys, func(k keyPattern) bool {
		return k.pattern == "*" && k.access&command.Reads != 0
	})
}

// allowsChannel lets a pattern pass only if a rule spells it exactly.
func (s *selector) allowsChannel(channel []byte, isPattern bool) bool {
	return s.allChannels || slices.ContainsFunc(s.channels, func(allowed string) bool {
		return allowed == string(channel) || !isPattern && glob.Match(allowed, channel)
	})
}

var errSyntax = errors.New("Syntax error")

// blanks cannot be in a name or pattern, because a file's rules are split at them.
const blanks = " \t\n\v\f\r\x00"

func (s *selector) apply(index *command.Index, rule string) error {
	if rule == "" || strings.ContainsAny(rule, blanks) {
		return errSyntax
	}
	switch lower := strings.ToLower(rule); {
	case lower == "allkeys" || rule == "~*":
		s.allKeys, s.keys = true, nil
	case lower == "resetkeys":
		s.allKeys, s.keys = false, nil
	case lower == "allchannels" || rule == "&*":
		s.allChannels, s.channels = true, nil
	case lower == "resetchannels":
		s.allChannels, s.channels = false, nil
	case lower == "allcommands" || lower == "+@all":
		s.commands = newCommandSet(index, true, nil)
	case lower == "nocommands" || lower == "-@all":
		s.commands = newCommandSet(index, false, nil)
	case rule[0] == '~' || rule[0] == '%':
		return s.addKeys(rule)
	case rule[0] == '&':
		return s.addChannels(rule[1:])
	case rule[0] == '+' || rule[0] == '-':
		parsed, err := parseCommandRule(index, lower)
		if err != nil {
			return err
		}
		s.commands = s.commands.with(index, parsed)
	default:
		return errSyntax
	}
	return nil
}

func (s *selector) addKeys(rule string) error {
	if s.allKeys {
		return errors.New("Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and does not have any effect. " +
			"Try 'resetkeys' to start with an empty list of patterns")
	}
	prefix, pattern, found := strings.Cut(rule, "~")
	letters := strings.ToUpper(strings.TrimPrefix(prefix, "%"))
	if !found || prefix == "%" || strings.Trim(letters, "RW") != "" {
		return errSyntax
	}
	access := command.Updates
	switch {
	case letters == "":
	case !strings.Contains(letters, "W"):
		access = command.Reads
	case !strings.Contains(letters, "R"):
		access = command.Writes
	}
	at := slices.IndexFunc(s.keys, func(k keyPattern) bool { return k.pattern == pattern })
	if at < 0 {
		at, s.keys = len(s.keys), append(s.keys, keyPattern{pattern: pattern})
	}
	s.keys[at].access |= access
	return nil
}

func (s *selector) addChannels(pattern string) error {
	if s.allChannels {
		return errors.New("Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid and does not have any effect. " +
			"Try 'resetchannels' to start with an empty list of channels")
	}
	if !slices.Contains(s.channels, pattern) {
		s.channels = append(s.channels, pattern)
	}
	return nil
}

func (s *selector) describe() Permissions {
	p := Permissions{Commands: s.commands.describe()}
	prefixes := map[command.Access]string{command.Reads: "%R~", command.Writes: "%W~", command.Updates: "~"}
	for _, k := range s.keys {
		p.Keys = append(p.Keys, prefixes[k.access]+k.pattern)
	}
	// %RW~* reads back as ~*, after which no other pattern is allowed.
	if s.allKeys || slices.Contains(p.Keys, "~*") {
		p.Keys = []string{"~*"}
	}
	for _, channel := range s.channels {
		p.Channels = append(p.Channels, "&"+channel)
	}
	if s.allChannels {
		p.Channels = []string{"&*"}
	}
	return p
}
