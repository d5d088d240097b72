package sentinel

import (
	"fmt"
	"path/filepath"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/sentinel/internal/config"
)

// Config is an agent's settings together with the state that it last saved. It
// serves for one Start.
type Config struct {
	// Settings holds the directives that a data node has too.
	Settings *settings.Common
	// Warnings are about lines that were passed over. Start logs them.
	Warnings []string

	agent config.Agent
	store config.Store
}

// LoadFile reads a sentinel.conf.
func LoadFile(path string) (*Config, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	lines, err := conf.Read(path)
	if err != nil {
		return nil, err
	}
	return Load(path, lines)
}

// Load is LoadFile for lines that are already read, some of which may come from
// flags or the environment. file is the absolute path of the config file among
// their sources, or empty. Load reads the state file, if one applies, and
// writes nothing.
func Load(file string, lines []conf.Line) (*Config, error) {
	c := &Config{Settings: settings.DefaultSentinel()}
	c.Settings.File = file
	err := c.Settings.Apply(lines)
	if err == nil {
		c.store, c.agent, c.Warnings, err = config.Load(c.Settings, lines)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Describe lists the settings in effect as lines of a config file, with secrets
// masked.
func (c *Config) Describe() []string {
	lines := append(c.Settings.Describe(), c.agent.Describe()...)
	if c.store.Separate != "" {
		lines = append(lines, fmt.Sprintf("# State goes to %s, because %s.", conf.Format(c.store.StatePath), c.store.Separate))
	}
	return lines
}
