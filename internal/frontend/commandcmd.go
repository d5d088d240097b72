package frontend

import (
	"errors"
	"slices"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/glob"
	"github.com/picket-ha/picket/internal/resp"
)

func commandCommands() []Command {
	row := func(name string, arity int, run func(*Request) error) Command {
		return Command{Name: name, Arity: arity, Flags: command.Loading | command.Stale, ACL: command.CatConnection, Run: run}
	}
	container := row("command", -1, commandInfo)
	container.Subcommands = []Command{
		row("count", 2, commandCount),
		row("docs", -2, commandDocs),
		row("getkeys", -4, commandGetKeys),
		row("getkeysandflags", -4, commandGetKeys),
		row("info", -2, commandInfo),
		row("list", -2, commandList),
	}
	return []Command{container}
}

func listed(specs []*command.Spec) []*command.Spec {
	return slices.DeleteFunc(slices.Clone(specs), func(s *command.Spec) bool { return s.Is(command.Hidden) })
}

// offered lists the commands and subcommands that a client can call.
func (s *Service) offered() []*command.Spec {
	return slices.DeleteFunc(listed(s.Commands().All()), func(spec *command.Spec) bool { return !s.Commands().Callable(spec) })
}

func (s *Service) topLevel() []*command.Spec {
	return slices.DeleteFunc(s.offered(), func(spec *command.Spec) bool { return spec.Parent != nil })
}

// askedAbout returns the commands that a request names, with nil for an unknown
// one, or else all.
func askedAbout(r *Request) []*command.Spec {
	if len(r.Args) <= 2 {
		return r.Service().topLevel()
	}
	specs := make([]*command.Spec, len(r.Args)-2)
	for i, name := range r.Args[2:] {
		if spec := r.Service().Commands().Named(string(name)); spec != nil && r.Service().Commands().Callable(spec) {
			specs[i] = spec
		}
	}
	return specs
}

func commandCount(r *Request) error {
	r.Out.Count(len(r.Service().topLevel()))
	return nil
}

func commandList(r *Request) error {
	keep := func(*command.Spec) bool { return true }
	switch {
	case len(r.Args) == 2:
	case len(r.Args) != 5 || !resp.Is(r.Args[2], "filterby"):
		return errSyntax
	case resp.Is(r.Args[3], "module"):
		keep = func(*command.Spec) bool { return false }
	case resp.Is(r.Args[3], "aclcat"):
		category, _ := command.CategoryNamed(string(r.Args[4]))
		keep = func(s *command.Spec) bool { return s.ACL&category != 0 }
	case resp.Is(r.Args[3], "pattern"):
		keep = func(s *command.Spec) bool { return glob.MatchFold(r.Args[4], s.Name) }
	default:
		return errSyntax
	}
	writeNames(r, keep)
	return nil
}

func writeNames(r *Request, keep func(*command.Spec) bool) {
	var names []string
	for _, spec := range r.Service().offered() {
		if keep(spec) {
			names = append(names, spec.Name)
		}
	}
	r.Out.Strings(names...)
}

func commandInfo(r *Request) error {
	specs := askedAbout(r)
	r.Out.Array(len(specs))
	for _, spec := range specs {
		if spec == nil {
			r.Out.Null()
		} else {
			writeSpec(r.Out, spec)
		}
	}
	return nil
}

func commandGetKeys(r *Request) error {
	call := r.Args[2:]
	spec, err := r.Service().Commands().Lookup(call)
	switch {
	case spec == nil:
		return errors.New("Invalid command specified")
	case len(spec.Keys) == 0:
		return errors.New("The command has no key arguments")
	case err != nil:
		return errors.New("Invalid number of arguments specified for command")
	}
	keys := slices.Collect(spec.KeysIn(call))
	if len(keys) == 0 && spec.ACL&command.CatScripting == 0 {
		return errors.New("Invalid arguments specified for command")
	}
	r.Out.Array(len(keys))
	for _, key := range keys {
		if resp.Is(r.Args[1], "getkeys") {
			r.Out.Bulk(call[key.Index])
			continue
		}
		r.Out.Array(2)
		r.Out.Bulk(call[key.Index])
		writeFlags(r.Out, "", accessFlags(key.Access))
	}
	return nil
}

func commandDocs(r *Request) error {
	writeDocs(r.Out, slices.DeleteFunc(askedAbout(r), func(s *command.Spec) bool { return s == nil }))
	return nil
}
