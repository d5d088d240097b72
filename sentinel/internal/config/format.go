package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// entry is one line that describes an Agent.
type entry struct {
	words     []string
	secret    bool
	isDefault bool
}

func newEntry(directive string, args ...string) entry {
	return entry{words: append([]string{"sentinel", directive}, args...)}
}

// entries spells out everything, the defaults too.
func (a *Agent) entries() []entry {
	all := allGlobals.entries(&a.Globals, &Globals{})
	for i := range a.Masters {
		all = append(all, a.Masters[i].entries()...)
	}
	if a.ID != "" {
		all = append(all, newEntry("myid", a.ID))
	}
	return append(all, newEntry("current-epoch", wire.FormatEpoch(a.CurrentEpoch)))
}

func (m *Master) entries() []entry {
	line := func(directive string, args ...string) entry {
		return newEntry(directive, append([]string{m.Name}, args...)...)
	}
	defaults := DefaultOptions(0)
	all := []entry{line("monitor", append(m.Addr.Words(), quorum.Get(&m.Options))...)}
	all = append(all, masterDirectives.entries(&m.Options, &defaults, m.Name)...)
	for _, from := range slices.Sorted(maps.Keys(m.Renames)) {
		all = append(all, line("rename-command", from, m.Renames[from]))
	}
	all = append(all, line("config-epoch", wire.FormatEpoch(m.ConfigEpoch)), line("leader-epoch", wire.FormatEpoch(m.LeaderEpoch)))
	for _, replica := range m.Replicas {
		all = append(all, line("known-replica", replica.Words()...))
	}
	for _, peer := range m.Peers {
		all = append(all, line("known-sentinel", append(peer.Addr.Words(), peer.ID)...))
	}
	return all
}

func (t Table[T]) entries(values, defaults *T, master ...string) []entry {
	all := make([]entry, len(t))
	for i, option := range t {
		value := option.Get(values)
		all[i] = newEntry(option.Name, slices.Concat(master, []string{value})...)
		all[i].secret, all[i].isDefault = option.Kind == Secret, value == option.Get(defaults)
	}
	return all
}

// value is the last word, which is all that an option's line adds to its key.
func (e entry) value() string { return e.words[len(e.words)-1] }

// Describe lists the settings in effect, with secrets masked.
func (a *Agent) Describe() []string {
	var lines []string
	for _, e := range a.entries() {
		if e.value() == "" {
			continue
		}
		if e.secret {
			e.words[len(e.words)-1] = Mask
		}
		lines = append(lines, conf.Format(e.words...))
	}
	return lines
}

// Mask stands for a secret.
const Mask = "******"

// key says which setting a line is about, or is empty if it is no sentinel line.
func key(words []string) string {
	name := directive(conf.Line{Words: words})
	want := usage(name)
	switch {
	case want == nil || len(words) < 3:
		return ""
	case name == "rename-command" && len(words) > 3:
		return strings.Join([]string{name, words[2], upperASCII(words[3])}, "\n")
	case want[0] == "NAME":
		return name + "\n" + words[2]
	}
	return name
}
