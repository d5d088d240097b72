package lua

import (
	"errors"
	"strings"

	glua "github.com/yuin/gopher-lua"

	"github.com/picket-ha/picket/internal/resp"
)

var (
	errReplyDepth = errors.New("reached lua stack limit")
	errReplySize  = errors.New("Script's reply is too large")
)

// fromReply converts a command's reply for the script that called it.
func (v *vm) fromReply(l *state, reply *resp.Value) value {
	v.charge(l, 1+len(reply.Text)/bytesPerStep)
	switch reply.Kind {
	case resp.Bulk:
		return text(reply.Text)
	case resp.Integer:
		return number(reply.Int)
	case resp.Status:
		return wrap(l, "ok", text(reply.Text))
	case resp.Failure:
		return errorTable(l, string(reply.Text))
	case resp.Boolean:
		return boolean(reply.Int != 0)
	case resp.Double:
		return wrap(l, "double", number(reply.Float()))
	case resp.BigNumber:
		return wrap(l, "big_number", text(reply.Text))
	case resp.Verbatim:
		format, content, _ := strings.Cut(string(reply.Text), ":")
		verbatim := wrap(l, "string", text(content))
		verbatim.RawSetString("format", text(format))
		return wrap(l, "verbatim_string", verbatim)
	case resp.Null:
		if v.mode.RESP3 {
			return glua.LNil
		}
		return glua.LFalse
	}
	return v.fromAggregate(l, reply)
}

func (v *vm) fromAggregate(l *state, reply *resp.Value) *table {
	items := reply.Items
	switch reply.Kind {
	case resp.Map:
		t := l.CreateTable(0, len(items)/2)
		for i := 0; i < len(items); i += 2 {
			l.RawSet(t, v.fromReply(l, &items[i]), v.fromReply(l, &items[i+1]))
		}
		return wrap(l, "map", t)
	case resp.Set:
		t := l.CreateTable(0, len(items))
		for i := range items {
			l.RawSet(t, v.fromReply(l, &items[i]), glua.LTrue)
		}
		return wrap(l, "set", t)
	}
	t := l.CreateTable(min(len(items), denseLimit), 0)
	for i := range items {
		t.RawSetInt(i+1, v.fromReply(l, &items[i]))
	}
	return t
}

func (v *vm) stringArray(words [][]byte) *table {
	t := v.root.CreateTable(len(words), 0)
	for i, word := range words {
		t.RawSetInt(i+1, text(word))
	}
	return t
}

// replier writes what a script returned. It runs no metamethod.
type replier struct {
	vm    *vm
	out   *resp.Writer
	start int
	err   error
}

// reply writes one reply, or nothing if it returns an error.
func (v *vm) reply(out *resp.Writer, result value) error {
	if failure, ok := errorField(result); ok {
		return resp.Error(failure)
	}
	r := replier{vm: v, out: out, start: out.Len()}
	if r.value(result, 0); r.err != nil {
		out.Truncate(r.start)
	}
	return r.err
}

// proceed bounds the work: a few tables that hold each other twice over spell
// a reply without end.
func (r *replier) proceed() bool {
	switch {
	case r.err != nil:
	case r.out.Len()-r.start > maxString+resp.MaxLine:
		r.err = errReplySize
	case !r.vm.spend(1):
		r.err = r.vm.stopped
	}
	return r.err == nil
}

func (r *replier) value(v value, depth int) {
	switch v := v.(type) {
	case text:
		r.out.BulkString(string(v))
	case number:
		r.out.Int(truncate(float64(v)))
	case boolean:
		r.boolean(bool(v))
	case *table:
		if depth == maxDepth {
			r.out.Error(errReplyDepth)
		} else if t := r.vm.content(v); !r.scalar(t) {
			r.aggregate(t, depth+1)
		}
	default:
		r.out.Null()
	}
}

func (r *replier) boolean(set bool) {
	switch {
	case r.vm.mode.RESP3:
		r.out.Bool(set)
	case set:
		r.out.Int(1)
	default:
		r.out.Null()
	}
}

// scalar writes a table that stands for a single value, if it is one.
func (r *replier) scalar(t *table) bool {
	if failure, ok := errorField(t); ok {
		r.out.Error(resp.Error(failure))
	} else if status, ok := t.RawGetString("ok").(text); ok {
		r.out.Status(string(status))
	} else if double, ok := t.RawGetString("double").(number); ok {
		r.out.Double(float64(double))
	} else if digits, ok := t.RawGetString("big_number").(text); ok {
		r.out.BigNumber(oneLine(string(digits)))
	} else if format, content, ok := verbatimFields(t); ok {
		r.out.Verbatim(format, content)
	} else {
		return false
	}
	return true
}

func oneLine(s string) string { return strings.NewReplacer("\r", " ", "\n", " ").Replace(s) }

func verbatimFields(t *table) (format, content string, ok bool) {
	verbatim, ok := t.RawGetString("verbatim_string").(*table)
	if !ok {
		return "", "", false
	}
	name, hasFormat := verbatim.RawGetString("format").(text)
	body, hasContent := verbatim.RawGetString("string").(text)
	return string(name + "   ")[:3], string(body), hasFormat && hasContent
}

func (r *replier) aggregate(t *table, depth int) {
	if pairs, ok := t.RawGetString("map").(*table); ok {
		r.keyed(pairs, depth, true)
		return
	}
	if members, ok := t.RawGetString("set").(*table); ok {
		r.keyed(members, depth, false)
		return
	}
	n := 0
	for item(t, n+1) != glua.LNil { // an array ends at its first nil
		n++
	}
	r.out.Array(n)
	for i := 1; i <= n && r.proceed(); i++ {
		r.value(item(t, i), depth)
	}
}

// keyed writes a map, or without the values a set.
func (r *replier) keyed(t *table, depth int, withValues bool) {
	count, _, _ := shape(t)
	if withValues {
		r.out.Map(count)
	} else {
		r.out.Set(count)
	}
	for key, found := range entries(t) {
		if !r.proceed() {
			return
		}
		r.value(key, depth)
		if withValues {
			r.value(found, depth)
		}
	}
}
