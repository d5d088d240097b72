package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// redundant marks a line that is worth a warning, but no refusal to start.
type redundant string

func (r redundant) Error() string { return string(r) }

// usages gives the arguments of the directives that no Table describes.
var usages = map[string][]string{
	"monitor":        {"NAME", "HOST", "PORT", "QUORUM"},
	"myid":           {"ID"},
	"current-epoch":  {"EPOCH"},
	"config-epoch":   {"NAME", "EPOCH"},
	"leader-epoch":   {"NAME", "EPOCH"},
	"known-replica":  {"NAME", "HOST", "PORT"},
	"known-sentinel": {"NAME", "HOST", "PORT", "ID"},
	"rename-command": {"NAME", "FROM", "TO"},
}

func usage(directive string) []string {
	switch {
	case allGlobals.Find(directive) != nil:
		return []string{"VALUE"}
	case masterDirectives.Find(directive) != nil:
		return []string{"NAME", "VALUE"}
	}
	return usages[directive]
}

func directiveNames() []string {
	names := slices.Sorted(maps.Keys(usages))
	for _, option := range allGlobals {
		names = append(names, option.Name)
	}
	for _, option := range masterDirectives {
		names = append(names, option.Name)
	}
	return names
}

// directive returns the word after "sentinel", or "" for any other line. A bare
// "sentinel" is what "--sentinel" on a command line becomes.
func directive(line conf.Line) string {
	if line.Name() != "sentinel" || len(line.Words) < 2 {
		return ""
	}
	return canonical(line.Words[1])
}

// Parse reads the sentinel directives among lines. An option may come before
// the monitor line of its master; of two values, the later counts.
func Parse(lines []conf.Line) (agent Agent, warnings []string, err error) {
	for _, monitors := range []bool{true, false} {
		for _, line := range lines {
			name := directive(line)
			if name == "" || (name == "monitor") != monitors {
				continue
			}
			err := agent.apply(name, line.Words[2:])
			if warning, ok := errors.AsType[redundant](err); ok {
				warnings = append(warnings, line.Errorf("%w; the line is ignored", warning).Error())
			} else if err != nil {
				return Agent{}, nil, line.Errorf("%w", err)
			}
		}
	}
	for _, m := range agent.Masters {
		agent.CurrentEpoch = max(agent.CurrentEpoch, m.ConfigEpoch, m.LeaderEpoch)
	}
	return agent, warnings, nil
}

func (a *Agent) apply(name string, args []string) error {
	want := usage(name)
	switch {
	case want == nil:
		return conf.Unknown("sentinel directive", name, directiveNames())
	case name == "known-sentinel" && len(args) == 3:
		return redundant("a known-sentinel without an ID will be found again by its hello")
	case len(args) != len(want):
		return fmt.Errorf("wrong number of arguments; write: sentinel %s %s", name, conf.Format(want...))
	}
	if err := a.set(name, args); err != nil {
		return fmt.Errorf("sentinel %s: %w", name, err)
	}
	return nil
}

func (a *Agent) set(name string, args []string) (err error) {
	if option := allGlobals.Find(name); option != nil {
		return option.Set(&a.Globals, args[0])
	}
	switch name {
	case "monitor":
		return a.monitor(args[0], args[1], args[2], args[3])
	case "myid":
		if a.ID = args[0]; !wire.IsID(a.ID) {
			return errID
		}
		return nil
	case "current-epoch":
		epoch, err := wire.ParseEpoch(args[0])
		a.CurrentEpoch = max(a.CurrentEpoch, epoch)
		return err
	}
	if m := a.Master(args[0]); m != nil {
		return m.set(name, args[1:])
	}
	// The name is not repeated: if it was left out, this word is a password.
	return errors.New("no monitor line names this master")
}

var errID = fmt.Errorf("an ID has %d characters", wire.IDLength)

func (a *Agent) monitor(name, host, port, votes string) error {
	m := Master{Name: name, Options: DefaultOptions(0)}
	if err := CheckName(name); err != nil {
		return err
	}
	if a.Master(name) != nil {
		return fmt.Errorf("the master %q is monitored twice", name)
	}
	if err := quorum.Set(&m.Options, votes); err != nil {
		return fmt.Errorf("the quorum %w", err)
	}
	addr, err := wire.ParseAddress(host, port)
	m.Addr = addr
	a.Masters = append(a.Masters, m)
	return err
}

func (m *Master) set(name string, args []string) error {
	switch name {
	case "config-epoch", "leader-epoch":
		field := &m.ConfigEpoch
		if name == "leader-epoch" {
			field = &m.LeaderEpoch
		}
		epoch, err := wire.ParseEpoch(args[0])
		*field = max(*field, epoch)
		return err
	case "known-replica":
		return m.addReplica(args[0], args[1])
	case "known-sentinel":
		return m.addPeer(args[0], args[1], args[2])
	case "rename-command":
		return m.Rename(args[0], args[1])
	}
	return masterDirectives.Find(name).Set(&m.Options, args[0])
}

func (m *Master) addReplica(host, port string) error {
	addr, err := wire.ParseAddress(host, port)
	switch {
	case err != nil:
		return err
	case addr == m.Addr || slices.Contains(m.Replicas, addr):
		return redundant("the node " + addr.String() + " is listed twice")
	}
	m.Replicas = append(m.Replicas, addr)
	return nil
}

func (m *Master) addPeer(host, port, id string) error {
	addr, err := wire.ParseAddress(host, port)
	switch {
	case port == "0": // how Redis Sentinel marks a peer whose address was taken
		return redundant("the sentinel has no port")
	case err != nil:
		return err
	case !wire.IsID(id):
		return errID
	case slices.ContainsFunc(m.Peers, func(p Peer) bool { return p.ID == id || p.Addr == addr }):
		return redundant("the sentinel at " + addr.String() + " is listed twice")
	}
	m.Peers = append(m.Peers, Peer{ID: id, Addr: addr})
	return nil
}
