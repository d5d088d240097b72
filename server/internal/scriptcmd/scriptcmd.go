// Package scriptcmd implements EVAL, SCRIPT, FCALL and FUNCTION.
//
// A script is atomic, and what enters the replication stream is its effects and
// never its text. Libraries are data: they are propagated and saved. Scripts
// for EVAL are only a cache, local to the node.
//
// Every method needs the engine's lock.
package scriptcmd

import (
	"errors"
	"log/slog"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/lua"
)

// Scripts is the scripts and libraries of one node.
type Scripts struct {
	// Unrestricted lets scripts call most of the commands flagged
	// command.NoScript. It is for DEBUG.
	Unrestricted bool

	cache   *lua.Cache
	catalog *lua.Catalog
	running *run // nil between scripts

	debugging map[*frontend.Client]bool
}

// New returns Scripts without any.
func New(log *slog.Logger) *Scripts {
	return &Scripts{cache: lua.NewCache(log), catalog: lua.NewCatalog(log), debugging: map[*frontend.Client]bool{}}
}

// Commands returns the family.
func (s *Scripts) Commands() []engine.Command {
	const (
		launch   = command.NoScript | command.Stale | command.SkipMonitor
		category = command.CatScripting
	)
	var rows []engine.Command
	for _, form := range []struct {
		name string
		run  func(*engine.Call) error
	}{{"eval", s.eval}, {"evalsha", s.evalSHA}, {"fcall", revealing(s.fcall)}} {
		rows = append(rows, engine.Command{
			Name: form.name, Arity: -3, Flags: launch | command.MayReplicate, ACL: category,
			Keys: []command.Keys{{Count: 2, Access: command.Updates}}, Run: form.run,
		}, engine.Command{
			Name: form.name + "_ro", Arity: -3, Flags: launch | command.ReadOnly, ACL: category,
			Keys: []command.Keys{{Count: 2, Access: command.Reads}}, Run: form.run,
		})
	}
	return append(rows, s.scriptCommand(), s.functionCommand())
}

// Flags returns the flags of a call, which for a script follow from its own.
func (s *Scripts) Flags(spec *command.Spec, args [][]byte) command.Flags {
	var script *lua.Script
	switch spec.Name {
	case "eval", "eval_ro":
		if declared, err := lua.FlagsOf(args[1]); err == nil {
			return effectiveFlags(spec, declared)
		}
	case "evalsha", "evalsha_ro":
		script = s.cache.Find(args[1])
	case "fcall", "fcall_ro":
		script = s.catalog.Find(args[1])
	}
	if script == nil {
		return spec.Flags
	}
	return effectiveFlags(spec, script.Flags)
}

func effectiveFlags(spec *command.Spec, declared lua.Flags) command.Flags {
	if declared.Has(lua.Undeclared) {
		return spec.Flags
	}
	flags := spec.Flags &^ (command.Stale | command.MayReplicate)
	if !declared.Has(lua.NoWrites) {
		flags |= command.Write
	}
	if !declared.Has(lua.NoWrites | lua.AllowOOM) {
		flags |= command.DenyOOM
	}
	if declared.Has(lua.AllowStale) {
		flags |= command.Stale
	}
	return flags
}

// Libraries returns the sources of the libraries, for a snapshot. Their bytes
// never change.
func (s *Scripts) Libraries() [][]byte {
	var sources [][]byte
	for _, library := range s.catalog.Libraries() {
		sources = append(sources, library.Source)
	}
	return sources
}

// ReplaceLibraries installs those of a snapshot. After an error the old ones remain.
func (s *Scripts) ReplaceLibraries(sources [][]byte) error {
	if s.running != nil {
		return errors.New("cannot replace the libraries while a script runs")
	}
	return s.catalog.Restore(sources, lua.Flush)
}

// Stats are the figures of INFO. Sizes are estimates in bytes.
type Stats struct {
	Scripts, Libraries, Functions int
	ScriptsSize, LibrariesSize    int
}

// Stats returns the present figures.
func (s *Scripts) Stats() Stats {
	stats := Stats{Scripts: s.cache.Len(), ScriptsSize: s.cache.Size(), LibrariesSize: s.catalog.Size()}
	stats.Libraries, stats.Functions = s.catalog.Counts()
	return stats
}
