// Package manual says how each command is written and what it is for. HELP and
// COMMAND DOCS answer from it, and redis-cli builds its hints from the latter.
//
// In commands.txt a line is "name syntax = summary", under a "# group" heading.
// In the syntax, a word without small letters stands for itself, [a] is
// optional, <a b> is a unit, a|b is a choice, and a... repeats.
package manual

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
)

//go:embed commands.txt
var source string

// Page describes one command or subcommand.
type Page struct{ Group, Syntax, Summary string }

var pages = sync.OnceValue(func() map[string]Page {
	all, group := map[string]Page{}, ""
	for line := range strings.SplitSeq(source, "\n") {
		if heading, ok := strings.CutPrefix(line, "# "); ok {
			group = heading
		} else if usage, summary, ok := strings.Cut(line, " = "); ok {
			name, syntax, _ := strings.Cut(usage, " ")
			all[name] = Page{group, syntax, summary}
		}
	}
	return all
})

// Lookup returns the page of a name such as "get" or "config|get". A subcommand
// without a page of its own gets that of its container.
func Lookup(name string) Page {
	if page, ok := pages()[name]; ok {
		return page
	}
	container, sub, _ := strings.Cut(name, "|")
	page := pages()[container]
	if sub == "help" {
		page.Summary = "List the subcommands."
	}
	return page
}

// Argument is a part of a command's syntax, in the terms of COMMAND DOCS.
type Argument struct {
	Name string
	// Type is "key", "string", "pure-token", "block" or "oneof".
	Type               string
	Optional, Multiple bool
	// Parts are the members of a block, or the alternatives of a oneof.
	Parts []Argument
}

// Arguments parses the syntax.
func (p Page) Arguments() []Argument {
	spaced := strings.NewReplacer("[", " [ ", "]", " ] ", "<", " < ", ">", " > ", "|", " | ", "...", " ... ").Replace(p.Syntax)
	rest := tokens(strings.Fields(spaced))
	return rest.sequence()
}

type tokens []string

func (t *tokens) take() string {
	token := (*t)[0]
	*t = (*t)[1:]
	return token
}

// sequence reads up to the next bar or closing bracket.
func (t *tokens) sequence() []Argument {
	var args []Argument
	for len(*t) > 0 && !slices.Contains([]string{"]", ">", "|"}, (*t)[0]) {
		switch token := t.take(); {
		case token == "...":
			args[len(args)-1].Multiple = true
		case token == "[" || token == "<":
			arg := t.choice()
			arg.Optional = token == "["
			args = append(args, arg)
		case token == strings.ToUpper(token):
			args = append(args, Argument{Name: token, Type: "pure-token"})
		case strings.HasPrefix(token, "key") || token == "newkey" || token == "source" || token == "destination":
			args = append(args, Argument{Name: token, Type: "key"})
		default:
			args = append(args, Argument{Name: token, Type: "string"})
		}
	}
	return args
}

// choice reads the inside of brackets, and the closing one.
func (t *tokens) choice() Argument {
	var alternatives []Argument
	for more := true; more; more = t.take() == "|" {
		alternatives = append(alternatives, join("block", t.sequence()))
	}
	return join("oneof", alternatives)
}

func join(kind string, parts []Argument) Argument {
	if len(parts) == 1 {
		return parts[0]
	}
	return Argument{Name: strings.ToLower(parts[0].Name), Type: kind, Parts: parts}
}
