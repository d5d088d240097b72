package lua

import (
	"context"
	"crypto/sha1"
	"encoding/hex"
	"log/slog"
	"strconv"
	"strings"

	glua "github.com/yuin/gopher-lua"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/version"
)

// The targets of redis.set_repl.
const (
	replAOF     = 1
	replReplica = 2
	replAll     = replAOF | replReplica
)

const (
	// stepsPerCall is what a command costs at the least.
	stepsPerCall = 100
	// keptArgText bounds the buffer that one command leaves for the next.
	keptArgText = 64 << 10
)

// commonRedisLibrary is the part that a library can use while it loads.
func (v *vm) commonRedisLibrary() *table {
	library := v.library(functions{"log": v.redisLog})
	for level, name := range []string{"LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"} {
		library.RawSetString(name, number(level))
	}
	packed := 0
	for part := range strings.SplitSeq(version.Redis, ".") {
		n, _ := strconv.Atoi(part)
		packed = packed<<8 | n
	}
	library.RawSetString("REDIS_VERSION", text(version.Redis))
	library.RawSetString("REDIS_VERSION_NUM", number(packed))
	return library
}

func (v *vm) redisLibrary() *table {
	library := v.commonRedisLibrary()
	v.extend(library, functions{
		"acl_check_cmd": v.redisACLCheck,
		"call":          v.redisCall,
		"error_reply":   errorReply,
		"pcall":         func(l *state) int { reply, _ := v.command(l); return results(l, reply) },
		"set_repl":      v.redisSetRepl,
		"setresp":       v.redisSetResp,
		"sha1hex":       v.redisSHA1,
		"status_reply":  statusReply,
		// Effects are always what is replicated, and no debugger is ever attached.
		"replicate_commands": func(l *state) int { return results(l, glua.LTrue) },
		"breakpoint":         func(l *state) int { return results(l, glua.LFalse) },
		"debug":              func(*state) int { return 0 },
	})
	library.RawSetString("REPL_NONE", number(0))
	library.RawSetString("REPL_AOF", number(replAOF))
	library.RawSetString("REPL_SLAVE", number(replReplica))
	library.RawSetString("REPL_REPLICA", number(replReplica))
	library.RawSetString("REPL_ALL", number(replAll))
	return library
}

func (v *vm) redisCall(l *state) int {
	reply, failed := v.command(l)
	if failed {
		l.Error(reply, 0)
	}
	return results(l, reply)
}

// command runs the command that the arguments spell.
func (v *vm) command(l *state) (reply value, failed bool) {
	args, problem := v.commandArgs(l)
	if problem != "" {
		return errorTable(l, "ERR "+problem), true
	}
	// Only the host knows how long its last command took.
	if v.stopped == nil {
		v.stopped = v.host.Poll()
	}
	if v.stopped != nil {
		v.steps = 0
	}
	v.charge(l, stepsPerCall)
	answer := v.host.Call(args, v.mode)
	return v.fromReply(l, &answer), answer.Kind == resp.Failure
}

// commandArgs copies the arguments into a buffer that the next command reuses.
func (v *vm) commandArgs(l *state) (args [][]byte, problem string) {
	if l.GetTop() == 0 {
		return nil, "Please specify at least one argument for this redis lib call"
	}
	args, buffer := v.args[:0], v.argText[:0]
	for n := range l.GetTop() {
		start := len(buffer)
		switch arg := l.Get(n + 1).(type) {
		case text:
			v.charge(l, len(arg)/bytesPerStep)
			buffer = append(buffer, arg...)
		case number:
			buffer = append(buffer, formatNumber(float64(arg), exactDigits)...)
		default:
			return nil, "Lua redis lib command arguments must be strings or integers"
		}
		args = append(args, buffer[start:len(buffer):len(buffer)])
	}
	if cap(buffer) <= keptArgText {
		v.args, v.argText = args, buffer
	} else {
		v.args = nil
	}
	return args, ""
}

func (v *vm) redisACLCheck(l *state) int {
	args, problem := v.commandArgs(l)
	if problem != "" {
		refuse(l, problem)
	}
	allowed, known := v.host.Permits(args)
	if !known {
		refuse(l, "Invalid command passed to redis.acl_check_cmd()")
	}
	return results(l, boolean(allowed))
}

func (v *vm) redisSetResp(l *state) int {
	if l.GetTop() != 1 {
		refuse(l, "redis.setresp() requires one argument.")
	}
	protocol, _ := toNumber(l.Get(1))
	if protocol != 2 && protocol != 3 {
		refuse(l, "RESP version must be 2 or 3.")
	}
	v.mode.RESP3 = protocol == 3
	return 0
}

func (v *vm) redisSetRepl(l *state) int {
	if l.GetTop() != 1 {
		refuse(l, "redis.set_repl() requires two arguments.") // Redis's words
	}
	f, _ := toNumber(l.Get(1))
	targets := truncate(f)
	if targets&^replAll != 0 {
		refuse(l, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
	}
	v.mode.Unreplicated = targets == 0
	return 0
}

func (v *vm) redisSHA1(l *state) int {
	if l.GetTop() != 1 {
		refuse(l, "wrong number of arguments")
	}
	s, _ := toString(l.Get(1))
	v.charge(l, len(s)/bytesPerStep)
	return results(l, text(digest([]byte(s))))
}

func digest(b []byte) string {
	sum := sha1.Sum(b)
	return hex.EncodeToString(sum[:])
}

func (v *vm) redisLog(l *state) int {
	if l.GetTop() < 2 {
		refuse(l, "redis.log() requires two arguments or more.")
	}
	level, ok := toNumber(l.Get(1))
	if !ok {
		refuse(l, "First argument must be a number (log level).")
	}
	levels := [...]slog.Level{slog.LevelDebug, logging.Verbose, slog.LevelInfo, slog.LevelWarn}
	if !(level >= 0 && level < float64(len(levels))) {
		refuse(l, "Invalid debug level.")
	}
	var words []string
	for n := 2; n <= l.GetTop(); n++ {
		if word, ok := toString(l.Get(n)); ok {
			words = append(words, word[:min(len(word), maxLogLine)])
		}
	}
	line := strings.Join(words, " ")
	v.charge(l, stepsPerCall)
	v.log.Log(context.Background(), levels[int(level)], line[:min(len(line), maxLogLine)])
	return 0
}

const badReplyArgument = "ERR wrong number or type of arguments"

func errorReply(l *state) int {
	message, ok := l.Get(1).(text)
	if !ok || l.GetTop() != 1 {
		return results(l, errorTable(l, badReplyArgument))
	}
	reply := strings.TrimPrefix(string(message), "-")
	if !strings.Contains(reply, " ") { // a lone word is no error code
		reply = "ERR " + reply
	}
	return results(l, errorTable(l, strings.TrimRight(reply, "\r\n")))
}

func statusReply(l *state) int {
	if l.GetTop() != 1 || l.Get(1).Type() != glua.LTString {
		return results(l, errorTable(l, badReplyArgument))
	}
	return results(l, wrap(l, "ok", l.Get(1)))
}
