package frontend

import (
	"strings"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/manual"
	"github.com/picket-ha/picket/internal/resp"
)

// writeSpec describes a command as COMMAND INFO does.
func writeSpec(out *resp.Writer, s *command.Spec) {
	flags := s.Flags.Names()
	if s.Movable() {
		flags = append(flags, "movablekeys")
	}
	out.Array(10)
	out.BulkString(s.Name)
	out.Count(s.Arity)
	writeFlags(out, "", flags)
	runs := s.Keys
	if s.Channels.Sharded { // clients route them as they do keys
		runs = command.KeyRange(1, s.Channels.Last, command.Metadata)
	}
	fixed := fixedKeys(runs)
	out.Count(fixed.First)
	out.Count(fixed.Last)
	out.Count(fixed.Step)
	writeFlags(out, "@", s.ACL.Names())
	out.Set(0) // tips for cluster clients
	out.Set(len(runs))
	for _, run := range runs {
		writeKeySpec(out, run, keyFlags(s, run))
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
func fixedKeys(runs []command.Keys) (joined command.Keys) {
	for _, run := range runs {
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

func writeKeySpec(out *resp.Writer, run command.Keys, flags []string) {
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

func keyFlags(s *command.Spec, run command.Keys) []string {
	switch {
	case s.Channels.Sharded:
		return []string{"not_key"}
	case run.Narrow != nil:
		return append(accessFlags(run.Access), "variable_flags")
	default:
		return accessFlags(run.Access)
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

// writeDocs describes commands as COMMAND DOCS does.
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
