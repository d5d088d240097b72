package lua

import (
	"fmt"
	"strings"

	glua "github.com/yuin/gopher-lua"

	"github.com/picket-ha/picket/internal/resp"
)

// location is a line of Lua. The zero value stands for a builtin.
type location struct {
	chunk string
	line  int
}

// locate says where a function on the stack has got to: 0 is the running one,
// 1 its caller.
func locate(l *state, level int) location {
	frame, ok := l.GetStack(level)
	if !ok {
		return location{}
	}
	if _, err := l.GetInfo("Sl", frame, glua.LNil); err != nil || frame.CurrentLine <= 0 {
		return location{}
	}
	return location{frame.Source, frame.CurrentLine}
}

// prefix is how a message that arose there begins.
func (at location) prefix() string {
	if at.line == 0 {
		return ""
	}
	return fmt.Sprintf("%s:%d: ", at.chunk, at.line)
}

// raise throws a message from a builtin, with the line that called it.
func raise(l *state, format string, args ...any) {
	l.Error(text(locate(l, 1).prefix()+fmt.Sprintf(format, args...)), 0)
}

// refuse throws an error reply from a function of the redis library.
func refuse(l *state, message string) { l.Error(errorTable(l, "ERR "+message), 0) }

func errorTable(l *state, reply string) *table { return wrap(l, "err", text(reply)) }

// wrap makes a table with one field, the shape of all special replies.
func wrap(l *state, field string, content value) *table {
	t := l.CreateTable(0, 1)
	t.RawSetString(field, content)
	return t
}

// errorField returns the reply that an error table holds.
func errorField(v value) (text, bool) {
	t, ok := v.(*table)
	if !ok {
		return "", false
	}
	reply, ok := t.RawGetString("err").(text)
	return reply, ok
}

// replyFor words the error that ended a run.
func (v *vm) replyFor(thrown value) string {
	if v.stopped != nil {
		return resp.ErrorText(v.stopped)
	}
	if reply, ok := errorField(thrown); ok {
		return string(reply)
	}
	if thrown.Type() == glua.LTTable {
		return "ERR unknown error"
	}
	return "ERR " + describe(thrown)
}

// callee says how the running builtin was called, as in ("method", "rep"). The
// kind is empty if that is not known. See nameCalls.
func callee(l *state) (kind, name string) {
	frame, _ := l.GetStack(0)
	if _, err := l.GetInfo("n", frame, glua.LNil); err != nil {
		return "", "?"
	}
	kind, name, _ = strings.Cut(frame.Name, " ")
	if name == "" {
		return "", "?"
	}
	return kind, name
}

func badArgument(l *state, n int, problem string) {
	kind, name := callee(l)
	if kind == "method" {
		n--
	}
	raise(l, "bad argument #%d to '%s' (%s)", n, name, problem)
}

func badType(l *state, n int, want string) {
	got := "no value"
	if n <= l.GetTop() {
		got = l.Get(n).Type().String()
	}
	badArgument(l, n, want+" expected, got "+got)
}
