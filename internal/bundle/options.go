package bundle

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/viper"

	"github.com/picket-ha/picket/internal/conf"
)

// option is one setting of "picket run". The flag, the variable and the key in
// the YAML file all take their name from it.
type option struct {
	name string
	// usage has the kind of value in back quotes, as the flag package expects.
	usage string
	list  bool
}

func optionTable() []option {
	return []option{
		{name: "config", usage: "read these options from a YAML `file`"},
		{name: "redis-conf", usage: "the node's redis.conf `file`"},
		{name: "sentinel-conf", usage: "the agent's sentinel.conf `file`"},
		{name: "join", usage: "sentinel `addresses` of the members, this one's included or not", list: true},
		{name: "name", usage: "the master `name` that clients ask for (default mymaster)"},
		{name: "port", usage: "the data `port` (default 6379)"},
		{name: "sentinel-port", usage: "the sentinel `port` (default 26379)"},
		{name: "bind", usage: "`addresses` to listen on (default all)", list: true},
		{name: "announce", usage: "the `host` at which others reach this member (default detected)"},
		{name: "http", usage: "serve the status page, metrics and probes at this `address`, such as :9379"},
		{name: "dir", usage: "the `directory` for data and state (default the current one)"},
		{name: "down-after", usage: "how long a `time` of silence means a dead master (default 1s)"},
		{name: "group-size", usage: "the `number` of members that form a new group (default 3, or 1 alone)"},
		{name: "write-ack", usage: "`mode` of acknowledging writes: quorum or async (default quorum)"},
		{name: "password", usage: "one `secret` for clients, replication and agents"},
		{name: "password-file", usage: "read the password from a `file`"},
		{name: "protected-mode", usage: "`no` serves other hosts without a password"},
		{name: "loglevel", usage: "`level`: debug, verbose, notice or warning (default notice)"},
		{name: "log-format", usage: "`format`: redis or json (default redis)"},
		{name: "redis", usage: "one more `line` of redis.conf; may be repeated", list: true},
		{name: "sentinel", usage: "one more `line` of sentinel.conf; may be repeated", list: true},
	}
}

// DefineFlags gives a command the flags that Load reads.
func DefineFlags(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	for _, o := range optionTable() {
		if o.list {
			cmd.Flags().StringArray(o.name, nil, o.usage)
		} else {
			cmd.Flags().String(o.name, "", o.usage)
		}
	}
}

// given is an option's value, and where it came from.
type given struct {
	source string
	values []string
}

// options holds the options that were given, by name.
type options map[string]given

// text is the value of an option that is no list, or "".
func (o options) text(name string) string { return strings.Join(o[name].values, "") }

// items is the value of a list, in which commas and spaces separate too.
func (o options) items(name string) []string {
	return strings.Fields(strings.ReplaceAll(strings.Join(o[name].values, " "), ",", " "))
}

func (o options) errorf(name, format string, args ...any) error {
	return conf.Line{Source: o[name].source}.Errorf(format, args...)
}

// readOptions layers the YAML file, the environment and the flags.
func readOptions(cmd *cobra.Command) (options, error) {
	v := viper.New()
	if err := v.BindPFlags(cmd.Flags()); err != nil {
		return nil, err
	}
	for _, o := range optionTable() {
		if o.inEnvironment() {
			v.MustBindEnv(o.name, o.variable())
		}
	}
	if err := readYAML(v, v.GetString("config")); err != nil {
		return nil, err
	}

	found := options{}
	for _, o := range optionTable() {
		if !v.IsSet(o.name) {
			continue
		}
		source := v.ConfigFileUsed() + ": " + o.name
		if cmd.Flags().Changed(o.name) {
			source = "--" + o.name
		} else if o.inEnvironment() {
			source = o.variable()
		}
		values, err := o.texts(v)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", source, err)
		}
		found[o.name] = given{source, values}
	}
	return found, nil
}

func readYAML(v *viper.Viper, path string) error {
	if path == "" {
		return nil
	}
	v.SetConfigFile(path)
	v.SetConfigType("yaml")
	if err := v.ReadInConfig(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	var known []string
	for _, o := range optionTable() {
		known = append(known, o.name)
	}
	for _, key := range slices.Sorted(slices.Values(v.AllKeys())) {
		if v.InConfig(key) && !slices.Contains(known, key) {
			return fmt.Errorf("%s: %w", path, conf.Unknown("option", key, known))
		}
	}
	return nil
}

func (o option) variable() string {
	return "PICKET_" + strings.ToUpper(strings.ReplaceAll(o.name, "-", "_"))
}

func (o option) inEnvironment() bool {
	value := os.Getenv(o.variable())
	// Kubernetes sets PICKET_PORT=tcp://... beside a Service named picket.
	serviceLink := strings.HasSuffix(o.name, "port") && strings.HasPrefix(value, "tcp://")
	return value != "" && !serviceLink
}

// texts returns the option's value as text, for the directives to judge.
// Viper's own getters turn what they do not understand into a zero.
func (o option) texts(v *viper.Viper) ([]string, error) {
	switch value := v.Get(o.name).(type) {
	case string:
		return []string{value}, nil
	case []string:
		return value, nil
	case []any:
		if !o.list {
			return nil, errors.New("takes one value, not a list")
		}
		texts := make([]string, len(value))
		for i, item := range value {
			var ok bool
			if texts[i], ok = item.(string); !ok {
				return nil, fmt.Errorf("item %d must be text: put it in quotes", i+1)
			}
		}
		return texts, nil
	case map[string]any:
		return nil, errors.New("takes text, not a mapping")
	case bool:
		if o.name == "protected-mode" {
			return []string{yesNo(value)}, nil
		}
	case int:
		// YAML reads 0123 as 83, which would be another password.
		if o.name != "password" && o.name != "name" {
			return []string{fmt.Sprint(value)}, nil
		}
	}
	return nil, errors.New("must be text: put it in quotes")
}
