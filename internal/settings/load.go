package settings

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/resp"
)

// Apply lays the lines over the settings; a later line wins. After an error
// the settings are unfit for use.
func (n *Node) Apply(lines []conf.Line) error {
	t := n.table()
	for _, line := range lines {
		if err := n.apply(t, line); err != nil {
			return err
		}
	}
	return nil
}

// Apply lays the lines of an agent's file over the settings. It passes over
// "sentinel" lines, which the agent reads itself. Like Redis Sentinel it takes
// the directives of a data node too, without effect.
func (c *Common) Apply(lines []conf.Line) error {
	n := DefaultNode()
	n.Common = *c
	t := n.table()
	for _, line := range lines {
		if line.Name() == "sentinel" {
			continue
		}
		if err := n.apply(t, line); err != nil {
			return err
		}
		if d := t.find(line.Name()); d != nil && !d.is(shared|inert) {
			n.ignore(d.name(), "")
		}
	}
	*c = n.Common
	return nil
}

func (n *Node) apply(t table, line conf.Line) error {
	if d := t.find(line.Name()); d != nil {
		if err := d.set(line.Args()); err != nil {
			return line.Errorf("'%s': %w", t.show(line), err)
		}
		return nil
	}
	switch line.Name() {
	case "user":
		if len(line.Args()) == 0 {
			return line.Errorf("'user': %w", errArity)
		}
		n.Users = append(slices.Clip(n.Users), line)
	case "rename-command":
		if len(line.Args()) != 2 {
			return line.Errorf("'rename-command': %w", errArity)
		}
		n.Renames = append(slices.Clip(n.Renames), line)
	case "list-max-ziplist-entries", "list-max-ziplist-value", "lua-replicate-commands":
		// Redis itself has retired these, and still accepts them.
		n.ignore(line.Name(), "")
	case "loadmodule":
		return line.Errorf("'loadmodule': Picket cannot load Redis modules")
	case "sentinel":
		return line.Errorf("sentinel directive while not in sentinel mode")
	default:
		return line.Errorf("%w", conf.Unknown("directive", line.Words[0], t.names()))
	}
	return nil
}

func (t table) names() []string {
	names := []string{"include", "user", "rename-command", "sentinel"}
	for _, d := range t {
		names = append(names, strings.Fields(d.names)...)
	}
	return names
}

// set also takes a list that was given as one quoted word.
func (d *directive) set(args []string) error {
	if d.value.list && len(args) == 1 && args[0] != "" {
		args = strings.Fields(args[0])
	}
	return d.value.set(args)
}

// show repeats a line for an error message. It stops after the name of a secret
// directive, wherever that stands: an option that lacks its value swallows the
// next one.
func (t table) show(line conf.Line) string {
	const limit = 200
	shown := []byte(line.Name())
	for i, arg := range line.Args() {
		if t.secret(strings.TrimPrefix(line.Words[i], "--")) || len(shown)+len(arg) > limit {
			return string(shown) + " ..."
		}
		shown = resp.AppendQuoted(append(shown, ' '), []byte(arg))
	}
	return string(shown)
}

func (t table) secret(name string) bool {
	name = strings.ToLower(name)
	d := t.find(name)
	return d != nil && d.is(secret) || name == "user" || name == "rename-command"
}

// ReadFile returns the absolute path of a config file, and its lines.
func ReadFile(name string) (path string, lines []conf.Line, err error) {
	if path, err = filepath.Abs(name); err == nil {
		lines, err = conf.Read(path)
	}
	return path, lines, err
}
