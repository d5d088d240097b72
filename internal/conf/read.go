package conf

import (
	"io"
	"path/filepath"
	"strings"
)

const (
	maxDepth = 16   // includes within includes
	maxFiles = 4096 // included files in all
)

// Read returns the directives of a file in order, with each include replaced
// by what it names.
func Read(path string) ([]Line, error) {
	t, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return t.expand(path)
}

// Parse is Read for text that has no path.
func Parse(source string, r io.Reader) ([]Line, error) {
	t, err := readText(source, r)
	if err != nil {
		return nil, err
	}
	return t.expand(source)
}

// ReadUnquoted reads an aclfile: its words end at any space, a quote is a
// character like another, and nothing is included.
func ReadUnquoted(path string) ([]Line, error) {
	t, err := readFile(path)
	var lines []Line
	for i, raw := range t.lines {
		words := strings.FieldsFunc(raw, func(r rune) bool { return r == ' ' || r == '\t' })
		if len(words) > 0 && words[0][0] != '#' {
			lines = append(lines, Line{Words: words, Source: path, Number: i + 1})
		}
	}
	return lines, err
}

func (t text) expand(source string) ([]Line, error) {
	lines, err := t.directives(source)
	if err != nil {
		return nil, err
	}
	return Expand(lines)
}

func (t text) directives(source string) ([]Line, error) {
	var lines []Line
	for i, raw := range t.lines {
		words, err := Split(raw)
		line := Line{Words: words, Source: source, Number: i + 1}
		if err != nil {
			return nil, line.Errorf("%w", err)
		}
		if len(words) > 0 {
			lines = append(lines, line)
		}
	}
	return lines, nil
}

// Expand replaces each include among the lines by what it names. As in Redis,
// a relative name starts from the latest dir directive or else the working
// directory, and a name with wildcards may match nothing.
func Expand(lines []Line) ([]Line, error) {
	var e expander
	if err := e.add(lines, 0); err != nil {
		return nil, err
	}
	return e.lines, nil
}

type expander struct {
	lines        []Line
	dir          string
	files, bytes int
}

func (e *expander) add(lines []Line, depth int) error {
	for _, line := range lines {
		if line.Name() == "include" {
			if err := e.include(line, depth+1); err != nil {
				return err
			}
			continue
		}
		if line.Name() == "dir" && len(line.Args()) == 1 {
			e.dir = e.resolve(line.Words[1])
		}
		e.lines = append(e.lines, line)
	}
	return nil
}

func (e *expander) resolve(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(e.dir, name)
}

func (e *expander) include(line Line, depth int) (err error) {
	if len(line.Args()) != 1 {
		return line.Errorf("include takes one file name")
	}
	if depth > maxDepth {
		return line.Errorf("includes are nested more than %d deep: does a file include itself?", maxDepth)
	}
	paths := []string{e.resolve(line.Words[1])}
	if strings.ContainsAny(line.Words[1], "*?[") {
		if paths, err = filepath.Glob(paths[0]); err != nil {
			return line.Errorf("include: %w", err)
		}
	}
	for _, path := range paths {
		t, err := readFile(path)
		e.files, e.bytes = e.files+1, e.bytes+t.size
		switch {
		case err != nil:
			return line.Errorf("include: %w", err)
		case e.files > maxFiles:
			return line.Errorf("more than %d files are included", maxFiles)
		case e.bytes > maxBytes:
			return line.Errorf("%w", errTooLarge)
		}
		lines, err := t.directives(path)
		if err != nil {
			return err
		}
		if err := e.add(lines, depth); err != nil {
			return err
		}
	}
	return nil
}
