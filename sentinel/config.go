package sentinel

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/sentinel/internal/config"
)

// loaded implements control.LoadedAgent, whose comments are the contract.
type loaded struct {
	settings *settings.Common
	// warnings are about lines that were passed over.
	warnings []string
	agent    config.Agent
	store    config.Store
}

// Wire reads an agent's settings and state for the picket command, and writes
// nothing. Other programs cannot name its argument, and use Start.
func Wire(parts control.AgentParts) (control.LoadedAgent, error) {
	c, err := load(parts.File, parts.Lines)
	if err != nil {
		return nil, err
	}
	return c, nil
}

func load(file string, lines []conf.Line) (*loaded, error) {
	c := &loaded{settings: settings.DefaultSentinel()}
	c.settings.File = file
	err := c.settings.Apply(lines)
	if err != nil {
		return nil, err
	}
	if file == "" && c.settings.StateFile == "" {
		return nil, errors.New("an agent needs a configuration file, or a state-file, to keep its votes in")
	}
	c.store, c.agent, c.warnings, err = config.Load(c.settings, lines)
	return c, err
}

func (c *loaded) Settings() *settings.Common { return c.settings }

func (c *loaded) Describe() []string {
	lines := append(c.settings.Describe(), c.agent.Describe()...)
	if c.store.Separate != "" {
		lines = append(lines, fmt.Sprintf("# State goes to %s, because %s.", conf.Format(c.store.StatePath), c.store.Separate))
	}
	return lines
}

func (c *loaded) Start(log *slog.Logger, join []string) (control.RunningAgent, error) {
	a, err := start(c, log, join, nil)
	if err != nil {
		return nil, err
	}
	return a, nil
}
