package frontend

import (
	"fmt"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/manual"
)

// HelpFor returns a HELP subcommand for each container among the rows that has
// none. It must follow them in the table.
func HelpFor[C any](rows []command.Row[C]) []Command {
	var helps []Command
	served := map[string]bool{}
	for _, row := range rows {
		if slices.ContainsFunc(row.Subcommands, func(sub command.Row[C]) bool { return sub.Name == "help" }) {
			served[row.Name] = true
		}
	}
	for _, row := range rows {
		if len(row.Subcommands) == 0 || served[row.Name] {
			continue
		}
		served[row.Name] = true
		// Whoever may use the subcommands of a category may ask about them.
		shared := command.AllCategories
		for _, sub := range row.Subcommands {
			shared &= sub.ACL
		}
		helps = append(helps, Command{Name: row.Name, Subcommands: []Command{
			{Name: "help", Arity: 2, Flags: command.Loading | command.Stale, ACL: shared, Run: help},
		}})
	}
	return helps
}

func help(r *Request) error {
	byName := func(a, b *command.Spec) int { return strings.Compare(a.Name, b.Name) }
	var lines []string
	for _, sub := range slices.SortedFunc(slices.Values(listed(r.Spec.Parent.Subcommands)), byName) {
		_, name, _ := strings.Cut(sub.Name, "|")
		page := manual.Lookup(sub.Name)
		lines = append(lines, strings.TrimSpace(strings.ToUpper(name)+" "+page.Syntax), "    "+page.Summary)
	}
	r.Help(r.Spec.Parent.Name, lines)
	return nil
}

// Help replies with the lines that describe the subcommands of a command.
func (r *Request) Help(name string, lines []string) {
	r.Out.Array(1 + len(lines))
	r.Out.Status(strings.ToUpper(name) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:")
	for _, line := range lines {
		r.Out.Status(line)
	}
}

// UsageError is the reply to a subcommand that cannot take its arguments.
func (r *Request) UsageError() error {
	container, _, _ := strings.Cut(r.Spec.Name, "|")
	return fmt.Errorf("unknown subcommand or wrong number of arguments for '%.128s'. Try %s HELP.", r.Args[1], strings.ToUpper(container))
}

// Strings returns a copy of the words from the given one on.
func (r *Request) Strings(from int) []string {
	words := make([]string, len(r.Args)-from)
	for i := range words {
		words[i] = string(r.Args[from+i])
	}
	return words
}
