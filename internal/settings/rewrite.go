package settings

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/durable"
)

// Rewrite makes the config file load as these settings. It touches only the
// directives that the file gets wrong, or with all set, every one of Redis's.
// users are the "user" lines that the file should have.
//
// Picket's start-up directives are never added: they came from flags or the
// environment, and Redis would refuse the file.
func (n *Node) Rewrite(disk durable.Disk, users [][]string, all bool) error {
	if n.File == "" {
		return errors.New("The server is running without a config file")
	}
	loaded, included, err := loadLeniently(n.File)
	if err != nil {
		return err
	}
	t := n.table()
	var want [][]string
	var last []string
	stale := map[string]bool{"user": true}
	for i, d := range t {
		if d.is(own) && d.is(fixed) || d.value.get() == loaded[i].value.get() && (!all || d.is(own)) {
			continue
		}
		stale[d.name()] = true
		if included[d.name()] {
			last = append(last, d.name())
		}
		want = append(want, d.lines(included[d.name()])...)
	}
	key := func(words []string) string {
		name := strings.ToLower(words[0])
		if d := t.find(name); d != nil {
			name = d.name()
		}
		if !stale[name] {
			return ""
		}
		return name
	}
	return conf.Rewrite(disk, n.File, key, append(want, users...), last...)
}

// loadLeniently returns what the file says now, and which directives come from
// its includes. A line that no longer loads, such as a dir that has gone, sets
// nothing.
func loadLeniently(path string) (loaded table, included map[string]bool, err error) {
	lines, err := conf.Read(path)
	if missing, ok := errors.AsType[*fs.PathError](err); ok && missing.Path == path && errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	loaded, included = DefaultNode().table(), map[string]bool{}
	for _, line := range lines {
		if d := loaded.find(line.Name()); d != nil && d.set(line.Args()) == nil && line.Source != path {
			included[d.name()] = true
		}
	}
	return loaded, included, err
}

// lines spells the directive for a file. With override, the lines must undo
// those of an included file.
func (d *directive) lines(override bool) [][]string {
	words := d.words()
	switch d.name() {
	case "replicaof":
		switch {
		case words[1] != "":
		case override:
			return [][]string{{"replicaof", "no", "one"}}
		default:
			return nil
		}
	case "save":
		if override {
			return [][]string{{"save", ""}, words}
		}
	case "client-output-buffer-limit":
		var lines [][]string
		for class := range slices.Chunk(words[1:], 4) {
			lines = append(lines, append([]string{d.name()}, class...))
		}
		return lines
	}
	return [][]string{words}
}
