package acl

import (
	"errors"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
)

// commandRule grants or denies a category, a command with its subcommands, one
// subcommand, or a command with one first argument.
type commandRule struct {
	text     string
	grant    bool
	category command.Category
	spec     *command.Spec
	firstArg string
}

var errUnknownName = errors.New("Unknown command or category name in ACL")

// parseCommandRule reads a rule in lower case that starts with + or -.
func parseCommandRule(index *command.Index, text string) (commandRule, error) {
	rule, name := commandRule{text: text, grant: text[0] == '+'}, text[1:]
	if category, ok := strings.CutPrefix(name, "@"); ok {
		if rule.category, ok = command.CategoryNamed(category); !ok {
			return rule, errUnknownName
		}
		return rule, nil
	}
	if rule.spec = index.Named(name); rule.spec != nil {
		return rule, nil
	}
	bar := strings.LastIndexByte(name, '|')
	if bar < 0 || !rule.grant {
		return rule, errUnknownName
	}
	rule.spec, rule.firstArg = index.Named(name[:bar]), name[bar+1:]
	switch {
	case rule.spec == nil:
		return rule, errUnknownName
	case rule.spec.Parent != nil:
		return rule, errors.New("Allowing first-arg of a subcommand is not supported")
	case rule.firstArg == "":
		return rule, errSyntax
	case len(rule.spec.Subcommands) > 0:
		return rule, errUnknownName
	}
	return rule, nil
}

// covers reports whether the rule decides the whole of a command. A category
// takes in the subcommands of a container that is in it.
func (r commandRule) covers(spec *command.Spec) bool {
	if spec.Parent != nil && r.covers(spec.Parent) {
		return true
	}
	return spec.ACL&r.category != 0 || spec == r.spec && r.firstArg == ""
}

// overrides reports whether the rule leaves nothing for an earlier one to decide.
func (r commandRule) overrides(earlier commandRule) bool {
	return r.text[1:] == earlier.text[1:] || earlier.spec != nil && r.covers(earlier.spec)
}

// commandSet is an immutable list of rules together with its outcome.
type commandSet struct {
	fromAll   bool // the rules start from +@all, not from -@all
	rules     []commandRule
	allowed   []bool // by Spec.ID
	firstArgs []commandRule
}

func newCommandSet(index *command.Index, fromAll bool, rules []commandRule) commandSet {
	set := commandSet{fromAll: fromAll, rules: rules, allowed: slices.Repeat([]bool{fromAll}, len(index.All()))}
	for _, rule := range rules {
		if rule.firstArg != "" {
			if !set.allowed[rule.spec.ID] {
				set.firstArgs = append(set.firstArgs, rule)
			}
			continue
		}
		for _, spec := range index.All() {
			if rule.covers(spec) {
				set.allowed[spec.ID] = rule.grant
			}
		}
	}
	return set
}

// with adds a rule and drops those that no longer matter, so that the list
// stays short however often a user is changed.
func (s commandSet) with(index *command.Index, rule commandRule) commandSet {
	kept := slices.DeleteFunc(slices.Clone(s.rules), rule.overrides)
	without := newCommandSet(index, s.fromAll, kept)
	with := newCommandSet(index, s.fromAll, append(kept, rule))
	if slices.Equal(with.allowed, without.allowed) && len(with.firstArgs) == len(without.firstArgs) {
		return without
	}
	return with
}

func (s commandSet) allows(spec *command.Spec, args [][]byte) bool {
	return s.allowed[spec.ID] || len(args) > 1 && slices.ContainsFunc(s.firstArgs, func(rule commandRule) bool {
		return rule.spec == spec && resp.Is(args[1], rule.firstArg)
	})
}

func (s commandSet) describe() []string {
	words := []string{"-@all"}
	if s.fromAll {
		words[0] = "+@all"
	}
	for _, rule := range s.rules {
		words = append(words, rule.text)
	}
	return words
}
