package config

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/picket-ha/picket/internal/conf"
)

// A state file has the syntax of a config file. Between a header and "end" it
// holds the agent as it is, and, after the word "declared", the agent as the
// operator's files described it then. The difference is what was learned or
// changed at run time.
const (
	stateHeader  = "picket-agent-state"
	stateVersion = "1"
)

func formatState(current, declared *Agent) []byte {
	var out bytes.Buffer
	fmt.Fprintf(&out, "# Written by the agent. To change a setting, edit the config file.\n%s %s\n", stateHeader, stateVersion)
	write := func(prefix string, agent *Agent) {
		for _, e := range agent.entries() {
			if !e.secret && !e.isDefault {
				fmt.Fprintf(&out, "%s%s\n", prefix, conf.Format(e.words...))
			}
		}
	}
	write("", current)
	write("declared ", declared)
	out.WriteString("end\n")
	return out.Bytes()
}

// loadState lays the state file at path, if there is one, over what is declared.
func loadState(path string, declared Agent) (Agent, error) {
	lines, err := conf.Read(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return declared, nil
	case err != nil:
		return Agent{}, err
	}
	saved, then, err := parseState(lines)
	if err != nil {
		const advice = "delete it to start as a new agent, and never restore an old copy, which could vote twice in an epoch"
		return Agent{}, fmt.Errorf("cannot use the state file %s: %w; %s", path, err, advice)
	}
	return merge(declared, then, saved), nil
}

func parseState(lines []conf.Line) (saved, declared Agent, err error) {
	switch {
	case len(lines) == 0 || lines[0].Name() != stateHeader:
		return saved, declared, errors.New("it is not an agent's state")
	case !slices.Equal(lines[0].Args(), []string{stateVersion}):
		return saved, declared, fmt.Errorf("its version is %.16q, and this program reads %s", conf.Format(lines[0].Args()...), stateVersion)
	case lines[len(lines)-1].Name() != "end":
		return saved, declared, errors.New("it is cut short")
	}
	var savedLines, declaredLines []conf.Line
	for _, line := range lines[1 : len(lines)-1] {
		into := &savedLines
		if line.Name() == "declared" && len(line.Words) > 1 {
			line.Words, into = line.Args(), &declaredLines
		}
		if directive(line) == "" {
			return saved, declared, line.Errorf("the line is damaged")
		}
		*into = append(*into, line)
	}
	if saved, _, err = Parse(savedLines); err == nil {
		declared, _, err = Parse(declaredLines)
	}
	return saved, declared, err
}

// merge joins what the operator declares now with what was saved when the
// declaration was then. What the operator has changed since wins; in all else
// the saved state does.
func merge(now, then, saved Agent) Agent {
	merged := Agent{ID: saved.ID, CurrentEpoch: max(now.CurrentEpoch, saved.CurrentEpoch), Globals: now.Globals}
	if now.ID != then.ID && now.ID != "" {
		merged.ID = now.ID
	}
	allGlobals.merge(&merged.Globals, &then.Globals, &saved.Globals)
	for _, m := range now.Masters {
		switch was, kept := then.Master(m.Name), saved.Master(m.Name); {
		case kept != nil:
			merged.Masters = append(merged.Masters, mergeMaster(m, was, kept))
		case was == nil:
			merged.Masters = append(merged.Masters, m)
		}
	}
	for _, m := range saved.Masters {
		if now.Master(m.Name) == nil && then.Master(m.Name) == nil {
			merged.Masters = append(merged.Masters, m)
		}
	}
	return merged
}

func mergeMaster(m Master, then, saved *Master) Master {
	if then == nil {
		then = &Master{Options: DefaultOptions(0)}
	}
	MasterOptions.merge(&m.Options, &then.Options, &saved.Options)
	if maps.Equal(m.Renames, then.Renames) {
		m.Renames = saved.Renames
	}
	m.LeaderEpoch = max(m.LeaderEpoch, saved.LeaderEpoch)
	// A later epoch means that Redis Sentinel has run on the file meanwhile, and
	// an unknown address that the name now stands for other nodes.
	repointed := m.Addr != then.Addr && m.Addr != saved.Addr && !slices.Contains(saved.Replicas, m.Addr)
	if m.ConfigEpoch <= saved.ConfigEpoch && !repointed {
		m.Addr, m.ConfigEpoch, m.Replicas, m.Peers = saved.Addr, saved.ConfigEpoch, saved.Replicas, saved.Peers
	}
	return m
}

func (t Table[T]) merge(now, then, saved *T) {
	for _, option := range t {
		if option.Kind != Secret && option.Get(now) == option.Get(then) {
			_ = option.Set(now, option.Get(saved)) // Set accepts whatever Get gives
		}
	}
}
