// Package logging gives log/slog the line format of Redis, which operators'
// tools already parse:
//
//	4242:M 21 Dec 2026 12:00:00.123 * Ready to accept connections port=6379
//
// One record is always one line: control characters in it are escaped.
// Callers keep secrets out of their records.
package logging

import (
	"io"
	"log/slog"
)

// The four levels of Redis. slog's Error prints as a warning.
const (
	Debug   = slog.LevelDebug
	Verbose = slog.LevelDebug + 2
	Notice  = slog.LevelInfo
	Warning = slog.LevelWarn
)

// Role is the letter after the process id.
type Role byte

// The roles of Redis.
const (
	Master   Role = 'M'
	Replica  Role = 'S'
	Sentinel Role = 'X'
)

// Options say where and how to log.
type Options struct {
	Level slog.Level
	Role  Role
	// File is opened anew for each line, so it can be rotated without a
	// signal. If it is empty, lines go to Output.
	File string
	// Output is standard output if nil.
	Output io.Writer
	// JSON prints each record as a JSON object.
	JSON bool
	// Syslog, if set, sends a copy of each line to the local syslog daemon.
	Syslog *Syslog
}

// Open returns a logger, and what to close after its last use.
func Open(o Options) (*slog.Logger, io.Closer, error) {
	out, err := openSink(o)
	if err != nil {
		return nil, nil, err
	}
	s := &state{sink: out}
	s.level.Set(o.Level)
	s.role.Store(uint32(o.Role))
	if o.Role == 0 {
		s.role.Store(uint32(Master))
	}
	return slog.New(newHandler(s, o.JSON)), out, nil
}

// SetRole changes the role of a logger from Open and of all derived from it.
// It leaves other loggers alone.
func SetRole(log *slog.Logger, role Role) {
	if h, ok := log.Handler().(*handler); ok {
		h.role.Store(uint32(role))
	}
}

// SetLevel changes the level as SetRole changes the role.
func SetLevel(log *slog.Logger, level slog.Level) {
	if h, ok := log.Handler().(*handler); ok {
		h.level.Set(level)
	}
}

// LevelName spells a level as the loglevel directive does.
func LevelName(level slog.Level) string {
	return [...]string{"debug", "verbose", "notice", "warning"}[rank(level)]
}

// rank places any level among the four.
func rank(level slog.Level) int {
	switch {
	case level < Verbose:
		return 0
	case level < Notice:
		return 1
	case level < Warning:
		return 2
	default:
		return 3
	}
}
