// Package info writes the text of INFO. A field is always one line, whatever
// its value holds, so no value can pose as another field.
package info

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/picket-ha/picket/internal/resp"
)

// Section is one heading of INFO and the function that writes its fields.
type Section struct {
	// Name is spelled as in the heading, such as "Server".
	Name  string
	Write func(*Report)
	// Extra leaves the section out unless it is named, or "all" is.
	Extra bool
}

// Render returns the sections that the arguments of INFO ask for.
func Render(sections []Section, args [][]byte) string {
	asked := func(name string) bool {
		return slices.ContainsFunc(args, func(arg []byte) bool { return resp.Is(arg, strings.ToLower(name)) })
	}
	all, usual := asked("all") || asked("everything"), len(args) == 0 || asked("default")
	var r Report
	for _, section := range sections {
		if all || usual && !section.Extra || asked(section.Name) {
			if len(r.text) > 0 {
				r.text = append(r.text, "\r\n"...)
			}
			r.text = fmt.Appendf(r.text, "# %s\r\n", section.Name)
			section.Write(&r)
		}
	}
	return string(r.text)
}

// Report collects fields.
type Report struct{ text []byte }

// Text adds a field.
func (r *Report) Text(name, value string) {
	start := len(r.text)
	r.text = append(append(append(r.text, name...), ':'), value...)
	for i, b := range r.text[start:] {
		if b == '\r' || b == '\n' {
			r.text[start+i] = ' '
		}
	}
	r.text = append(r.text, "\r\n"...)
}

// Textf adds a formatted field.
func (r *Report) Textf(name, format string, args ...any) { r.Text(name, fmt.Sprintf(format, args...)) }

// Int adds a number.
func (r *Report) Int(name string, n int64) { r.Text(name, strconv.FormatInt(n, 10)) }

// Count is Int for an int.
func (r *Report) Count(name string, n int) { r.Int(name, int64(n)) }

// Flag adds 1 or 0.
func (r *Report) Flag(name string, set bool) {
	if set {
		r.Text(name, "1")
	} else {
		r.Text(name, "0")
	}
}

// Zeros adds counters of things that Picket never does, for the tools that
// expect them.
func (r *Report) Zeros(names ...string) {
	for _, name := range names {
		r.Text(name, "0")
	}
}

// Size adds a number of bytes, and the same for people as name_human.
func (r *Report) Size(name string, bytes int64) {
	r.Int(name, bytes)
	r.Text(name+"_human", Human(bytes))
}

// SafeName makes text that a client has chosen fit to be part of a field's name.
func SafeName(text string) string { return nameSyntax.Replace(text) }

var nameSyntax = strings.NewReplacer("#", "_", ":", "_")

// Human spells a number of bytes as 512B, 1.50K and so on.
func Human(bytes int64) string {
	if bytes < 1024 {
		return strconv.FormatInt(bytes, 10) + "B"
	}
	scaled, units := float64(bytes)/1024, "KMGTPE"
	for scaled >= 1024 {
		scaled, units = scaled/1024, units[1:]
	}
	return fmt.Sprintf("%.2f%c", scaled, units[0])
}
