package frontend

import (
	"errors"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/glob"
	"github.com/picket-ha/picket/internal/manual"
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

func byName(a, b *command.Spec) int { return strings.Compare(a.Name, b.Name) }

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

func writeSpec(out *resp.Writer, s *command.Spec) {
	flags := s.Flags.Names()
	if s.Movable() {
		flags = append(flags, "movablekeys")
	}
	out.Array(10)
	out.BulkString(s.Name)
	out.Count(s.Arity)
	writeFlags(out, "", flags)
	fixed := fixedKeys(s)
	out.Count(fixed.First)
	out.Count(fixed.Last)
	out.Count(fixed.Step)
	writeFlags(out, "@", s.ACL.Names())
	out.Set(0) // tips for cluster clients
	out.Set(len(s.Keys))
	for _, run := range s.Keys {
		writeKeySpec(out, run)
	}
	subcommands := listed(s.Subcommands)
	out.Array(len(subcommands))
	for _, sub := range subcommands {
		writeSpec(out, sub)
	}
}

func writeFlags(out *resp.Writer, prefix string, flags []string) {
	out.Set(len(flags))
	for _, flag := range flags {
		out.Status(prefix + flag)
	}
}

// fixedKeys joins the leading runs of keys into the one range that clients
// older than key specifications understand.
func fixedKeys(s *command.Spec) (joined command.Keys) {
	for _, run := range s.Keys {
		switch {
		case run.First == 0:
		case joined.First == 0:
			joined = command.Keys{First: run.First, Last: run.Last, Step: max(run.Step, 1)}
		case run.First == joined.Last+1:
			joined.Last = run.Last
		}
	}
	return joined
}

func writeKeySpec(out *resp.Writer, run command.Keys) {
	begin := func(name, kind string) {
		out.BulkString(name)
		out.Map(2)
		out.BulkString("type")
		out.BulkString(kind)
		out.BulkString("spec")
	}
	rule := func(name, kind string, fields []string, values ...int) {
		begin(name, kind)
		out.Map(len(fields))
		for i, field := range fields {
			out.BulkString(field)
			out.Count(values[i])
		}
	}
	flags := accessFlags(run.Access)
	if run.Narrow != nil {
		flags = append(flags, "variable_flags")
	}
	out.Map(3)
	out.BulkString("flags")
	writeFlags(out, "", flags)
	switch {
	case run.Keyword != "":
		begin("begin_search", "keyword")
		search := out.StartMap()
		search.Key("keyword").BulkString(run.Keyword)
		search.Key("startfrom").Count(run.KeywordFrom)
		search.End()
		rule("find_keys", "range", []string{"lastkey", "keystep", "limit"}, -1, 1, 2)
	case run.Count != 0:
		rule("begin_search", "index", []string{"index"}, run.Count)
		rule("find_keys", "keynum", []string{"keynumidx", "firstkey", "keystep"}, 0, 1, 1)
	case run.First != 0:
		last := run.Last
		if last > 0 {
			last -= run.First
		}
		rule("begin_search", "index", []string{"index"}, run.First)
		rule("find_keys", "range", []string{"lastkey", "keystep", "limit"}, last, max(run.Step, 1), 0)
	default:
		rule("begin_search", "unknown", nil)
		rule("find_keys", "unknown", nil)
	}
}

// accessFlags picks the flags of Redis that need the same permissions.
func accessFlags(access command.Access) []string {
	switch access {
	case command.Reads:
		return []string{"RO", "access"}
	case command.Writes:
		return []string{"OW", "update"}
	case command.Updates:
		return []string{"RW", "access", "update"}
	default:
		return []string{"RO"}
	}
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

func writeDocs(out *resp.Writer, specs []*command.Spec) {
	out.Map(len(specs))
	for _, spec := range specs {
		page := manual.Lookup(spec.Name)
		out.BulkString(spec.Name)
		m := out.StartMap()
		m.Key("summary").BulkString(page.Summary)
		m.Key("group").BulkString(page.Group)
		if args := page.Arguments(); len(args) > 0 {
			writeArguments(m.Key("arguments"), args)
		}
		if len(spec.Subcommands) > 0 {
			writeDocs(m.Key("subcommands"), listed(spec.Subcommands))
		}
		m.End()
	}
}

func writeArguments(out *resp.Writer, args []manual.Argument) {
	out.Array(len(args))
	for _, arg := range args {
		m := out.StartMap()
		m.Key("name").BulkString(strings.ToLower(arg.Name))
		m.Key("type").BulkString(arg.Type)
		if arg.Type == "pure-token" {
			m.Key("token").BulkString(arg.Name)
		}
		var flags []string
		if arg.Optional {
			flags = append(flags, "optional")
		}
		if arg.Multiple {
			flags = append(flags, "multiple")
		}
		if flags != nil {
			writeFlags(m.Key("flags"), "", flags)
		}
		if arg.Parts != nil {
			writeArguments(m.Key("arguments"), arg.Parts)
		}
		m.End()
	}
}
