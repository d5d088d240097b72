package acl

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/settings"
)

// DefaultName is the user of a connection that has not named one.
const DefaultName = "default"

// Registry is the users of one port.
type Registry struct {
	Log Log

	index    *command.Index
	settings *settings.Common
	users    map[string]*User
	// elsewhere has the users that were declared outside the main config file.
	elsewhere map[string]declaration
}

// New builds the users that the settings declare, over a finished index.
func New(index *command.Index, c *settings.Common) (*Registry, error) {
	r := &Registry{Log: Log{maxLen: c.ACLLogMaxLen}, index: index, settings: c}
	r.users = map[string]*User{DefaultName: r.newDefault(c.RequirePass)}
	switch {
	case c.ACLFile == "":
		return r, r.declare(c.Users)
	case len(c.Users) > 0:
		return nil, c.Users[0].Errorf("users are declared both here and through aclfile: choose one")
	default:
		return r, r.Load()
	}
}

// Configure follows a change of settings. A new requirepass replaces the
// passwords of the default user.
func (r *Registry) Configure(c *settings.Common) {
	if c.RequirePass != r.settings.RequirePass {
		r.Default().requirePass(c.RequirePass)
	}
	r.settings, r.Log.maxLen = c, c.ACLLogMaxLen
}

func (u *User) requirePass(password string) {
	u.noPass, u.passwords = password == "", nil
	if password != "" {
		u.passwords = []digest{sha256.Sum256([]byte(password))}
	}
}

func (r *Registry) newDefault(password string) *User {
	all := &selector{commands: newCommandSet(r.index, true, nil), allKeys: true, allChannels: true}
	u := &User{name: DefaultName, enabled: true, selectors: []*selector{all}, unrestricted: true}
	u.requirePass(password)
	return u
}

func (r *Registry) newUser(name string) *User {
	return &User{name: name, selectors: []*selector{r.newSelector()}}
}

func (r *Registry) newSelector() *selector {
	return &selector{commands: newCommandSet(r.index, false, nil), allChannels: r.settings.ACLPubSubDefault == settings.AllChannels}
}

// Default returns the default user, which always exists.
func (r *Registry) Default() *User { return r.users[DefaultName] }

// User returns the user with a name, or nil.
func (r *Registry) User(name string) *User { return r.users[name] }

// Users returns all users in order of name.
func (r *Registry) Users() []*User {
	return slices.SortedFunc(maps.Values(r.users), func(a, b *User) int { return strings.Compare(a.name, b.name) })
}

// Authenticate returns the enabled user with that name and password, or nil.
func (r *Registry) Authenticate(name, password string) *User {
	// Hashing first makes an unknown name take as long as a known one.
	sum := sha256.Sum256([]byte(password))
	if u := r.users[name]; u != nil && u.accepts(sum) {
		return u
	}
	return nil
}

// Delete removes the users that exist among the names, and counts them.
func (r *Registry) Delete(names ...string) (deleted int, err error) {
	if slices.Contains(names, DefaultName) {
		return 0, errors.New("The 'default' user cannot be removed")
	}
	for _, name := range names {
		if u := r.users[name]; u != nil {
			u.deleted = true
			delete(r.users, name)
			deleted++
		}
	}
	return deleted, nil
}

// Set applies rules to a user, creating it if need be.
func (r *Registry) Set(name string, rules []string) error {
	u := r.users[name]
	if u == nil {
		u = r.newUser(name)
	}
	if err := r.update(u, rules); err != nil {
		return err
	}
	r.users[name] = u
	return nil
}

// update changes the user only if every rule is good.
func (r *Registry) update(u *User, words []string) error {
	if u.name == "" {
		return errors.New("Usernames can't be empty")
	}
	if strings.ContainsAny(u.name, blanks) {
		return errors.New("Usernames can't contain spaces or null characters")
	}
	rules, err := joinSelectors(words)
	if err != nil {
		return err
	}
	next := *u
	next.passwords, next.selectors = slices.Clone(u.passwords), slices.Clone(u.selectors)
	next.selectors[0] = u.selectors[0].clone()
	for _, rule := range rules {
		if err := r.apply(&next, rule); err != nil {
			return &RuleError{rule: rule, err: err}
		}
	}
	own := next.selectors[0]
	next.unrestricted = own.allKeys && own.allChannels && !slices.Contains(own.commands.allowed, false)
	*u = next
	return nil
}

// RuleError is a rule that cannot be applied.
type RuleError struct {
	rule string
	err  error
}

// Error leaves out the rule unless it plainly holds no password.
func (e *RuleError) Error() string {
	if strings.IndexAny(e.rule, "+-~%&") == 0 {
		return fmt.Sprintf("rule '%s': %v", e.rule, e.err)
	}
	return e.err.Error()
}

// Reply is the error for the client that sent the rule.
func (e *RuleError) Reply() error {
	return fmt.Errorf("Error in ACL SETUSER modifier '%s': %w", e.rule, e.err)
}

// joinSelectors makes one rule of the words from "(" to ")".
func joinSelectors(words []string) ([]string, error) {
	var rules []string
	for len(words) > 0 {
		end := 0
		if strings.HasPrefix(words[0], "(") {
			if end = slices.IndexFunc(words, func(word string) bool { return strings.HasSuffix(word, ")") }); end < 0 {
				return nil, fmt.Errorf("Unmatched parenthesis in acl selector starting at '%s'.", words[0])
			}
		}
		rules, words = append(rules, strings.Join(words[:end+1], " ")), words[end+1:]
	}
	return rules, nil
}

func (r *Registry) apply(u *User, rule string) error {
	switch lower := strings.ToLower(rule); {
	case rule == "":
	case lower == "on" || lower == "off":
		u.enabled = lower == "on"
	case lower == "nopass" || lower == "resetpass":
		u.noPass, u.passwords = lower == "nopass", nil
	case lower == "sanitize-payload" || lower == "skip-sanitize-payload":
		u.payload = lower
	case lower == "clearselectors":
		u.selectors = u.selectors[:1]
	case lower == "reset":
		*u = *r.newUser(u.name)
		u.payload = "sanitize-payload"
	case strings.IndexAny(rule, "><#!") == 0:
		return u.applyPassword(rule[0], rule[1:])
	case rule[0] == '(':
		return r.addSelector(u, rule[1:len(rule)-1])
	default:
		return u.selectors[0].apply(r.index, rule)
	}
	return nil
}

func (r *Registry) addSelector(u *User, rules string) error {
	s := r.newSelector()
	for rule := range strings.FieldsFuncSeq(rules, isBlank) {
		if err := s.apply(r.index, rule); err != nil {
			return err
		}
		// Written out and read back, the selector would end at such a rule.
		if strings.HasSuffix(rule, ")") {
			return errSyntax
		}
	}
	u.selectors = append(u.selectors, s)
	return nil
}

func isBlank(r rune) bool { return strings.ContainsRune(blanks, r) }

// applyPassword adds (> #) or removes (< !) a password (> <) or its digest (# !).
func (u *User) applyPassword(op byte, text string) error {
	sum := digest(sha256.Sum256([]byte(text)))
	if op == '#' || op == '!' {
		decoded, err := hex.DecodeString(text)
		if err != nil || len(decoded) != len(sum) || text != strings.ToLower(text) {
			return errors.New("The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters")
		}
		sum = digest(decoded)
	}
	switch at := slices.Index(u.passwords, sum); {
	case op == '>' || op == '#':
		if u.noPass = false; at < 0 {
			u.passwords = append(u.passwords, sum)
		}
	case at < 0:
		return errors.New("The password you are trying to remove from the user does not exist")
	default:
		u.passwords = slices.Delete(u.passwords, at, at+1)
	}
	return nil
}
