// Package lua runs scripts and function libraries as Redis 7.0 does: Lua 5.1
// with the redis, cjson, cmsgpack, struct and bit libraries.
//
// A script reaches nothing but its Host. It cannot change what the next script
// sees, it can be stopped at any instruction, and its depth and memory are
// bounded. gopher-lua supplies the compiler and the virtual machine. Most of
// the standard library is our own, because gopher-lua's neither matches Lua 5.1
// nor can be interrupted; rewrite.go mends the operators that differ.
//
// Nothing here is safe for concurrent use, and a Host must not start a script
// or change the libraries while a script runs.
package lua

import (
	glua "github.com/yuin/gopher-lua"

	"github.com/picket-ha/picket/internal/resp"
)

// Host is the server as one run of a script sees it.
type Host interface {
	// Call runs a command. Its words and its reply are valid until the next call.
	Call(args [][]byte, mode Mode) resp.Value
	// Permits reports whether the script's user may run a command, and whether
	// there is such a command.
	Permits(args [][]byte) (allowed, known bool)
	// Poll is called several times a millisecond. An error ends the script,
	// whatever pcall it is in, and becomes its reply.
	Poll() error
}

// Mode is what a script has chosen with redis.setresp and redis.set_repl.
type Mode struct {
	RESP3 bool
	// Unreplicated is REPL_NONE. Replicas and the append-only file share one
	// stream, so an effect that is meant for either goes to both.
	Unreplicated bool
}

const (
	maxSource     = 4 << 20   // bytes in a script or library
	maxString     = 512 << 20 // bytes in one string or reply
	maxHeapGrowth = 1 << 30   // bytes by which one run may grow the live heap
	maxCached     = 256 << 20 // bytes of scripts kept for EVALSHA
	maxResults    = 8000      // values from unpack and the like, as in Lua 5.1
	maxNesting    = 200       // pcalls and coroutines inside each other
	maxDepth      = 1000      // levels of syntax, and of tables in a reply or in encoded data
	maxFrames     = 8192      // calls inside each other
	maxLogLine    = 1024      // bytes from one redis.log
)

// denseLimit is the first index that a table keeps in its hash part. gopher-lua
// pads the array part up to any index below it, so that with its own default
// `seen[50000000] = true` would take a gigabyte.
const denseLimit = 1 << 20

func init() { glua.MaxArrayIndex = denseLimit }

type (
	state     = glua.LState
	value     = glua.LValue
	table     = glua.LTable
	function  = glua.LFunction
	text      = glua.LString
	number    = glua.LNumber
	boolean   = glua.LBool
	builtin   = glua.LGFunction
	functions = map[string]builtin
)
