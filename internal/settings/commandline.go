package settings

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/conf"
)

// CommandLine reads the arguments of redis-server: an optional file, then
// "--directive value..." any number of times. A lone "-", first or last, adds
// the config on stdin. It returns the absolute path of the file, if any, and
// all the lines in order of precedence.
func CommandLine(args []string, stdin io.Reader) (file string, lines []conf.Line, err error) {
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		if file, lines, err = ReadFile(args[0]); err != nil {
			return "", nil, err
		}
		args = args[1:]
	}
	if len(args) > 0 && (args[0] == "-" || args[len(args)-1] == "-") {
		piped, err := conf.Parse("standard input", stdin)
		if err != nil {
			return "", nil, err
		}
		lines = append(lines, piped...)
		args = slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == "-" })
	}
	options, err := optionLines(args)
	if err != nil {
		return "", nil, err
	}
	lines, err = conf.Expand(append(lines, options...))
	return file, lines, err
}

// optionLines follows Redis: the argument after a name is a value even if it
// starts with two dashes, except after --save and --sentinel, which may stand
// alone.
func optionLines(args []string) ([]conf.Line, error) {
	const source = "command line"
	var lines []conf.Line
	wantValue := false
	for _, arg := range args {
		option, dashed := strings.CutPrefix(arg, "--")
		if len(lines) > 0 && (wantValue || !dashed) {
			last := &lines[len(lines)-1]
			last.Words, wantValue = append(last.Words, arg), false
			continue
		}
		words, err := conf.Split(option)
		if err == nil && len(words) == 0 {
			err = errors.New("an option has no name")
		}
		if err != nil {
			return nil, conf.Line{Source: source}.Errorf("%w", err)
		}
		// Not Redis's syntax, but everyone else's.
		if name, value, ok := strings.Cut(option, "="); ok && !strings.ContainsAny(name, " \t") {
			words = []string{name, value}
		}
		line := conf.Line{Words: words, Source: source}
		wantValue = len(words) == 1 && line.Name() != "save" && line.Name() != "sentinel"
		lines = append(lines, line)
	}
	for i, line := range lines {
		if len(line.Words) == 1 && line.Name() == "save" {
			lines[i].Words = append(lines[i].Words, "")
		}
	}
	return slices.DeleteFunc(lines, func(line conf.Line) bool { return len(line.Words) == 1 && line.Name() == "sentinel" }), nil
}
