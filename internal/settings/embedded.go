package settings

import (
	"log/slog"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/conf"
)

// processDirectives set up a process. In another program, that is the program's job.
var processDirectives = []string{
	"daemonize", "supervised", "pidfile", "http-addr",
	"loglevel", "logfile", "log-format", "syslog-enabled", "syslog-ident", "syslog-facility",
}

// Embedded is CommandLine for a program that embeds a node or an agent. It logs
// the directives that have no effect there.
func Embedded(file string, directives []string, log *slog.Logger) (path string, lines []conf.Line, err error) {
	if file != "" {
		if path, lines, err = ReadFile(file); err != nil {
			return "", nil, err
		}
	}
	given, err := conf.Parse("Options.Directives", strings.NewReader(strings.Join(directives, "\n")))
	if err != nil {
		return "", nil, err
	}
	lines = append(lines, given...)
	logIgnored(log, "an embedded Picket", slices.DeleteFunc(slices.Clone(processDirectives), func(name string) bool {
		return !slices.ContainsFunc(lines, func(line conf.Line) bool { return line.Name() == name })
	}))
	return path, lines, nil
}

// EmbeddedNode returns the settings of a data node from the lines of Embedded.
func EmbeddedNode(file string, directives []string, log *slog.Logger) (*Node, error) {
	path, lines, err := Embedded(file, directives, log)
	if err != nil {
		return nil, err
	}
	n := DefaultNode()
	n.File = path
	return n, n.Apply(lines)
}
