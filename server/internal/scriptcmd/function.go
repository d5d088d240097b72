package scriptcmd

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/glob"
	"github.com/picket-ha/picket/internal/rdb"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/lua"
)

const engineName = "LUA"

func (s *Scripts) functionCommand() engine.Command {
	const (
		flags    = command.NoScript
		removes  = flags | command.Write
		adds     = removes | command.DenyOOM
		category = command.CatScripting
	)
	return engine.Command{Name: "function", Arity: -2, Subcommands: []engine.Command{
		{Name: "delete", Arity: 3, Flags: removes, ACL: category, Run: revealing(s.functionDelete)},
		{Name: "dump", Arity: 2, Flags: flags, ACL: category, Run: revealing(s.functionDump)},
		{Name: "flush", Arity: -2, Flags: removes, ACL: category, Run: s.functionFlush},
		{Name: "kill", Arity: 2, Flags: flags | command.AllowBusy, ACL: category, Run: s.kill},
		{Name: "list", Arity: -2, Flags: flags, ACL: category, Run: revealing(s.functionList)},
		{Name: "load", Arity: -3, Flags: adds, ACL: category, Run: revealing(s.functionLoad)},
		{Name: "restore", Arity: -3, Flags: adds, ACL: category, Run: revealing(s.functionRestore)},
		{Name: "stats", Arity: 2, Flags: flags | command.AllowBusy, ACL: category, Run: s.functionStats},
	}}
}

// revealing is for a command whose reply, an error included, shows which
// libraries exist. Like a read of a key, it needs a node that is serving, and must
// wait until what it shows is safe.
func revealing(run func(*engine.Call) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if err := c.Engine.Standing().NoReads; err != nil && !c.Replayed() {
			return err
		}
		c.RevealAll()
		return run(c)
	}
}

func (s *Scripts) fcall(c *engine.Call) error {
	function := s.catalog.Find(c.Args[1])
	if function == nil {
		return errors.New("Function not found")
	}
	keys, err := keyCount(c, errors.New("Bad number of keys provided"))
	if err != nil {
		return err
	}
	return s.launch(c, function, keys)
}

func (s *Scripts) functionLoad(c *engine.Call) error {
	policy, last := lua.Append, len(c.Args)-1
	for _, option := range c.Args[2:last] {
		if !resp.Is(option, "replace") {
			return fmt.Errorf("Unknown option given: %.128s", option)
		}
		policy = lua.Replace
	}
	name, err := s.catalog.Load(c.Args[last], policy)
	if err != nil {
		return err
	}
	c.CountChanges(1)
	c.Out.BulkString(name)
	return nil
}

// changed ends a command that has changed the libraries unless it failed.
func changed(c *engine.Call, err error) error {
	if err == nil {
		c.CountChanges(1)
		c.Out.OK()
	}
	return err
}

func (s *Scripts) functionDelete(c *engine.Call) error {
	return changed(c, s.catalog.Delete(string(c.Args[2])))
}

func (s *Scripts) functionFlush(c *engine.Call) error {
	switch {
	case len(c.Args) > 3:
		return c.UsageError()
	case !validFlushMode(c):
		return errors.New("FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	return changed(c, s.ReplaceLibraries(nil))
}

func (s *Scripts) functionDump(c *engine.Call) error {
	c.Out.Bulk(rdb.AppendLibraries(nil, s.Libraries()))
	return nil
}

func (s *Scripts) functionRestore(c *engine.Call) error {
	policy := lua.Append
	switch {
	case len(c.Args) > 4:
		return c.UsageError()
	case len(c.Args) == 3 || resp.Is(c.Args[3], "append"):
	case resp.Is(c.Args[3], "replace"):
		policy = lua.Replace
	case resp.Is(c.Args[3], "flush"):
		policy = lua.Flush
	default:
		return errors.New("Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	sources, err := rdb.ParseLibraries(c.Args[2])
	if err != nil {
		return err
	}
	return changed(c, s.catalog.Restore(sources, policy))
}

func (s *Scripts) functionList(c *engine.Call) error {
	var pattern []byte
	withCode, filtered := false, false
	for words := c.Args[2:]; len(words) > 0; words = words[1:] {
		switch {
		case resp.Is(words[0], "withcode") && !withCode:
			withCode = true
		case !resp.Is(words[0], "libraryname") || filtered:
			return fmt.Errorf("Unknown argument %.128s", words[0])
		case len(words) == 1:
			return errors.New("library name argument was not given")
		default:
			words = words[1:]
			pattern, filtered = words[0], true
		}
	}
	libraries := slices.DeleteFunc(s.catalog.Libraries(), func(library *lua.Library) bool {
		return filtered && !glob.MatchFold(pattern, library.Name)
	})
	c.Out.Array(len(libraries))
	for _, library := range libraries {
		writeLibrary(c.Out, library, withCode)
	}
	return nil
}

func writeLibrary(out *resp.Writer, library *lua.Library, withCode bool) {
	m := out.StartMap()
	m.Key("library_name").BulkString(library.Name)
	m.Key("engine").BulkString(engineName)
	m.Key("functions").Array(len(library.Functions))
	for _, function := range library.Functions {
		writeFunction(out, function)
	}
	if withCode {
		m.Key("library_code").Bulk(library.Source)
	}
	m.End()
}

func writeFunction(out *resp.Writer, function *lua.Script) {
	m := out.StartMap()
	m.Key("name").BulkString(function.Name)
	if m.Key("description"); function.Description == nil {
		out.Null()
	} else {
		out.Bulk(function.Description)
	}
	flags := function.Flags.Names()
	m.Key("flags").Set(len(flags))
	for _, flag := range flags {
		out.Status(flag)
	}
	m.End()
}

func (s *Scripts) functionStats(c *engine.Call) error {
	r := s.running
	if r != nil && !r.script.IsFunction() {
		return r.busyError()
	}
	m := c.Out.StartMap()
	if m.Key("running_script"); r == nil {
		c.Out.Null()
	} else {
		running := c.Out.StartMap()
		running.Key("name").BulkString(r.script.Name)
		running.Key("command").Strings(r.call.Strings(0)...)
		running.Key("duration_ms").Int(time.Since(r.started).Milliseconds())
		running.End()
	}
	stats := s.Stats()
	m.Key("engines").Map(1)
	c.Out.BulkString(engineName)
	counts := c.Out.StartMap()
	counts.Key("libraries_count").Count(stats.Libraries)
	counts.Key("functions_count").Count(stats.Functions)
	counts.End()
	m.End()
	return nil
}
