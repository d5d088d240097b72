package acl

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/durable"
)

// declaration is a user as it was loaded, and from where.
type declaration struct {
	source string
	line   []string
}

// parse builds the users of "user" lines, without registering them.
func (r *Registry) parse(lines []conf.Line) (map[string]*User, error) {
	users := map[string]*User{}
	for _, line := range lines {
		if line.Name() != "user" || len(line.Args()) == 0 {
			return nil, line.Errorf("the line should start with the keyword user, followed by a name")
		}
		u := r.newUser(line.Words[1])
		if users[u.name] != nil {
			return nil, line.Errorf("Duplicate user '%s' found: a user can be declared only once", u.name)
		}
		if err := r.update(u, line.Words[2:]); err != nil {
			return nil, line.Errorf("error in the declaration of user '%s': %w", u.name, err)
		}
		users[u.name] = u
	}
	return users, nil
}

// declare adds the users of a config file.
func (r *Registry) declare(lines []conf.Line) error {
	users, err := r.parse(lines)
	if err != nil {
		return err
	}
	maps.Copy(r.users, users)
	r.elsewhere = map[string]declaration{}
	for _, line := range lines {
		if name := line.Words[1]; line.Source != r.settings.File {
			r.elsewhere[name] = declaration{line.Source, users[name].Line()}
		}
	}
	return nil
}

// ConfigLines returns the "user" lines that the main config file should have.
// There are none with an aclfile, and none for a default user that requirepass
// describes in full. It fails if a user that is declared elsewhere has changed,
// because a second declaration would keep the file from loading.
func (r *Registry) ConfigLines() ([][]string, error) {
	if r.settings.ACLFile != "" {
		return nil, nil
	}
	for _, name := range slices.Sorted(maps.Keys(r.elsewhere)) {
		if u, was := r.users[name], r.elsewhere[name]; u == nil || !slices.Equal(u.Line(), was.line) {
			return nil, fmt.Errorf("user '%s' has changed, but is declared in %s, which is not rewritten", name, was.source)
		}
	}
	implied := r.newDefault(r.settings.RequirePass).Line()
	var lines [][]string
	for _, u := range r.Users() {
		if _, declared := r.elsewhere[u.name]; !declared && !slices.Equal(u.Line(), implied) {
			lines = append(lines, u.Line())
		}
	}
	return lines, nil
}

// ErrNoFile is the answer of Load and Save without an aclfile.
var ErrNoFile = errors.New("This Redis instance is not configured to use an ACL file. You may want to specify users via the " +
	"ACL SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis configuration file set) in order to store " +
	"users in the Redis configuration.")

// Load replaces all users by those of the aclfile. Every old user but the
// default one counts as deleted. As in Redis, requirepass plays no part.
func (r *Registry) Load() error {
	if r.settings.ACLFile == "" {
		return ErrNoFile
	}
	lines, err := conf.ReadUnquoted(r.settings.Path(r.settings.ACLFile))
	if err != nil {
		return fmt.Errorf("Error loading ACLs: %w", err)
	}
	users, err := r.parse(lines)
	if err != nil {
		return err
	}
	if users[DefaultName] == nil {
		users[DefaultName] = r.newDefault("")
	}
	for _, old := range r.users {
		old.deleted = true
	}
	*r.Default() = *users[DefaultName]
	users[DefaultName] = r.Default()
	r.users = users
	return nil
}

// Save writes all users to the aclfile.
func (r *Registry) Save(disk durable.Disk) error {
	if r.settings.ACLFile == "" {
		return ErrNoFile
	}
	var content strings.Builder
	for _, u := range r.Users() {
		content.WriteString(strings.Join(u.Line(), " "))
		content.WriteByte('\n')
	}
	return disk.WriteFile(r.settings.Path(r.settings.ACLFile), []byte(content.String()), 0o600)
}
