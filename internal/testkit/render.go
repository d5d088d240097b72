package testkit

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/picket-ha/picket/internal/resp"
)

// plainWord matches a string that cannot be mistaken for anything else.
var plainWord = regexp.MustCompile(`^(-?[0-9]|-inf$|[A-Za-z_*/@$])[^\x00-\x20"\[\]{}\x7f-\x{10ffff}]*$`)

// Render writes a reply on one line, keeping its type:
//
//	+OK   -ERR text   :1   ,1.5   #t   (123   nil
//	word   "two words"   ""   ="txt:verbatim"
//	[array of :3]   {key value}   ~[set]   >[push]
func Render(v resp.Value) string {
	switch v.Kind {
	case resp.Null:
		return "nil"
	case resp.Bulk:
		if plainWord.Match(v.Text) && string(v.Text) != "nil" {
			return string(v.Text)
		}
		return string(resp.AppendQuoted(nil, v.Text))
	case resp.Verbatim:
		return string(resp.AppendQuoted([]byte("="), v.Text))
	case resp.Array:
		return "[" + renderItems(v) + "]"
	case resp.Map:
		return "{" + renderItems(v) + "}"
	case resp.Set, resp.Push:
		return string(rune(v.Kind)) + "[" + renderItems(v) + "]"
	default:
		return string(rune(v.Kind)) + string(v.Text)
	}
}

func renderItems(v resp.Value) string {
	items := make([]string, len(v.Items))
	for i, item := range v.Items {
		items[i] = Render(item)
	}
	return strings.Join(items, " ")
}

// Fields turns a map, or an array of names and values in turn, into a Go map.
func Fields(v resp.Value) map[string]string {
	fields := make(map[string]string)
	for i := 0; i+1 < len(v.Items); i += 2 {
		fields[string(v.Items[i].Text)] = string(v.Items[i+1].Text)
	}
	return fields
}

// Matches reports whether got is want, in which "..." stands for any text.
func Matches(got, want string) bool {
	parts := strings.Split(want, "...")
	rest, ok := strings.CutPrefix(got, parts[0])
	if len(parts) == 1 {
		return got == want
	}
	for _, part := range parts[1 : len(parts)-1] {
		if ok {
			_, rest, ok = strings.Cut(rest, part)
		}
	}
	return ok && strings.HasSuffix(rest, parts[len(parts)-1])
}

func compare(what, got, want string) error {
	if Matches(got, want) {
		return nil
	}
	return fmt.Errorf("%.500s\n got: %.2000s\nwant: %.2000s", what, got, want)
}
