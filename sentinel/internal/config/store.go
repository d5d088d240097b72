package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/settings"
)

// Store keeps an Agent on disk. Its caller keeps saves apart.
type Store struct {
	Disk durable.Disk
	// Separate says why state goes to StatePath. It is empty while the config
	// file is rewritten instead.
	Separate  string
	StatePath string

	file     string
	claim    *durable.Claim
	declared Agent
	// given holds the last line of each key. An option that the operator spelt
	// out stays in the file even at its default.
	given map[string]conf.Line
}

// Load reads an agent from its config lines and its state file. It writes nothing.
func Load(c *settings.Common, lines []conf.Line) (store Store, agent Agent, warnings []string, err error) {
	lines, orphans := dropOrphans(lines, c.File)
	store = Store{file: c.File, given: map[string]conf.Line{}}
	if store.declared, warnings, err = Parse(lines); err != nil {
		return store, agent, nil, err
	}
	for _, line := range lines {
		if k := key(line.Words); k != "" {
			store.given[k] = line
		}
	}
	if err := store.check(c, lines); err != nil {
		return store, agent, nil, err
	}
	store.StatePath = c.Path(cmp.Or(c.StateFile, fmt.Sprintf("sentinel-%d.state", cmp.Or(c.Port, c.TLS.Port))))
	agent = store.declared
	if store.Separate = store.whySeparate(c, lines); store.Separate != "" {
		agent, err = loadState(store.StatePath, agent)
	}
	return store, agent, append(warnings, orphans...), err
}

// dropOrphans removes the options that another file, which is never rewritten,
// still gives for a master that SENTINEL REMOVE has taken out of the main one.
func dropOrphans(lines []conf.Line, file string) (kept []conf.Line, warnings []string) {
	monitored := map[string]bool{}
	for _, line := range lines {
		if directive(line) == "monitor" && len(line.Words) > 2 {
			monitored[line.Words[2]] = true
		}
	}
	for _, line := range lines {
		want := usage(directive(line))
		perMaster := len(want) > 0 && want[0] == "NAME" && len(line.Words) == 2+len(want)
		if perMaster && !monitored[line.Words[2]] && line.Source != file && line.Number > 0 {
			warnings = append(warnings, line.Errorf("no monitor line names this master; the line is ignored").Error())
		} else {
			kept = append(kept, line)
		}
	}
	return kept, warnings
}

// check looks for what no single line shows to be wrong.
func (s *Store) check(c *settings.Common, lines []conf.Line) error {
	for _, line := range lines {
		name := directive(line)
		if option := masterDirectives.Find(name); option != nil && option.Kind == Script && line.Words[3] != "" {
			if err := CheckScript(c.Path(line.Words[3])); err != nil {
				return line.Errorf("sentinel %s: %w", name, err)
			}
		}
		if name == "monitor" && !s.declared.ResolveHostnames && s.declared.Master(line.Words[2]).Addr.Named() {
			return line.Errorf("%q is a host name, which needs: sentinel resolve-hostnames yes", line.Words[3])
		}
	}
	return nil
}

func (s *Store) whySeparate(c *settings.Common, lines []conf.Line) string {
	info, errFile := os.Stat(s.file)
	_, errState := os.Stat(s.StatePath)
	switch {
	case c.StateFile != "":
		return "state-file is set"
	case s.file == "":
		return "there is no config file"
	case errFile != nil || info.Mode()&0o222 == 0 || unix.Access(s.file, unix.W_OK) != nil:
		return "the config file is read-only"
	case slices.ContainsFunc(lines, func(l conf.Line) bool { return directive(l) == "monitor" && l.Source != s.file }):
		return "a monitor line is outside the main config file"
	case errState == nil:
		return "an earlier run has left a state file"
	}
	return ""
}

// Begin claims the file and makes the first save. If the config file turns out to
// be one that cannot be replaced, as when it is mounted on its own, it turns to
// StatePath. Unless it fails, the caller owes an End.
func (s *Store) Begin(agent Agent) error {
	if s.Separate == "" {
		err := s.take(s.file, agent)
		if err == nil || errors.Is(err, durable.ErrInUse) {
			return err
		}
		s.Separate = fmt.Sprintf("the config file cannot be rewritten (%v)", err)
	}
	return s.take(s.StatePath, agent)
}

func (s *Store) take(path string, agent Agent) (err error) {
	if s.claim, err = durable.Lock(path); err != nil {
		return err
	}
	_ = durable.RemoveLeftovers(path) // they cost only space
	if err = s.Save(agent, nil); err != nil {
		s.End()
	}
	return err
}

// End leaves the file to the next agent.
func (s *Store) End() { s.claim.Release() }

// Save makes the agent durable. Unless users is nil, a config file's "user"
// lines are replaced by it too; a state file takes none, as they hold secrets.
func (s *Store) Save(agent Agent, users [][]string) error {
	if s.Separate != "" {
		return s.Disk.WriteFile(s.StatePath, formatState(&agent, &s.declared), 0o600)
	}
	want, last := slices.Clone(users), []string(nil)
	for _, e := range agent.entries() {
		k := key(e.words)
		line, given := s.given[k]
		elsewhere := given && line.Source != s.file
		unchanged := given && slices.Equal(line.Words[2:], e.words[2:])
		switch {
		case elsewhere && unchanged:
			// Its own file keeps saying it, and may be the only one fit for a secret.
		case unchanged:
			want = append(want, line.Words) // as the operator spelt it
		case elsewhere:
			want, last = append(want, e.words), append(last, k)
		case !e.isDefault || given && e.value() != "":
			want = append(want, e.words)
		}
	}
	return conf.Rewrite(s.Disk, s.file, func(words []string) string {
		if users != nil && (conf.Line{Words: words}).Name() == "user" {
			return "user"
		}
		return key(words)
	}, want, last...)
}
