package settings

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/glob"
)

// Setting is a directive and its value, as CONFIG spells them.
type Setting struct{ Name, Value string }

// Get returns the settings whose name or alias matches any of the patterns.
// Secrets are among them.
func (n *Node) Get(patterns ...string) []Setting {
	var found []Setting
	for _, d := range n.table() {
		for name := range strings.FieldsSeq(d.names) {
			at := slices.IndexFunc(patterns, func(pattern string) bool {
				return (!d.is(hidden) || glob.IsLiteral(pattern)) && glob.MatchFold(pattern, name)
			})
			if at < 0 {
				continue
			}
			// Redis answers an exact name in the caller's letter case.
			if glob.IsLiteral(patterns[at]) {
				name = patterns[at]
			}
			found = append(found, Setting{name, d.value.get()})
		}
	}
	return found
}

// SetError is a refusal of CONFIG SET.
type SetError struct {
	Name string
	Err  error
}

func (e *SetError) Error() string {
	return fmt.Sprintf("CONFIG SET failed (possibly related to argument '%s') - %v", e.Name, e.Err)
}

func (e *SetError) Unwrap() error { return e.Err }

// With returns a copy of the settings with all of the changes, or none and an
// error. local says whether the caller is on this host, which
// enable-protected-configs may ask.
func (n *Node) With(local bool, changes ...Setting) (*Node, error) {
	next := *n
	next.savesGiven = false
	t := next.table()
	var targets []*directive
	for _, change := range changes {
		d := t.find(strings.ToLower(change.Name))
		switch {
		case d == nil:
			return nil, fmt.Errorf("Unknown option or number of arguments for CONFIG SET - '%.128s'", change.Name)
		case d.is(fixed):
			return nil, &SetError{change.Name, errors.New("can't set immutable config")}
		case d.is(protected) && !n.EnableProtectedConfigs.Allows(local):
			return nil, &SetError{change.Name, errors.New("can't set protected config")}
		case slices.Contains(targets, d):
			return nil, &SetError{change.Name, errors.New("duplicate parameter")}
		}
		targets = append(targets, d)
	}
	for i, d := range targets {
		if err := d.set([]string{changes[i].Value}); err != nil {
			return nil, &SetError{strings.ToLower(changes[i].Name), err}
		}
	}
	return &next, nil
}

// IsSecret reports whether the value of a directive must stay out of logs.
func IsSecret(name string) bool { return DefaultNode().table().secret(name) }

// Describe returns, as lines of a config file, the settings that have an effect
// and differ from the defaults, and then a comment that names those given without
// effect. Secrets are masked.
func (n *Node) Describe() []string { return n.describe(DefaultNode()) }

// Describe is Node.Describe for an agent.
func (c *Common) Describe() []string {
	n, defaults := DefaultNode(), DefaultNode()
	n.Common, defaults.Common = *c, *DefaultSentinel()
	return n.describe(defaults)
}

func (n *Node) describe(defaults *Node) []string {
	const mask = "(secret)"
	var lines []string
	usual := defaults.table()
	for i, d := range n.table() {
		switch {
		case d.is(inert) || d.value.get() == usual[i].value.get():
		case d.is(secret):
			lines = append(lines, d.name()+" "+mask)
		default:
			lines = append(lines, conf.Format(d.words()...))
		}
	}
	for _, user := range n.Users {
		words := slices.Clone(user.Words)
		for i := 2; i < len(words); i++ {
			if strings.IndexAny(words[i], "><#!") == 0 {
				words[i] = words[i][:1] + mask
			}
		}
		lines = append(lines, conf.Format(words...))
	}
	for _, rename := range n.Renames {
		// A command is renamed to keep it from those who do not know the name.
		to := rename.Words[2]
		if to != "" {
			to = mask
		}
		lines = append(lines, conf.Format("rename-command", rename.Words[1], to))
	}
	if ignored := n.Ignored(); len(ignored) > 0 {
		lines = append(lines, "# Without effect: "+strings.Join(ignored, ", "))
	}
	return lines
}

// words spells the directive as one line of a config file.
func (d *directive) words() []string {
	value := d.value.get()
	if d.value.list && value != "" {
		return append([]string{d.name()}, strings.Split(value, " ")...)
	}
	return []string{d.name(), value}
}
