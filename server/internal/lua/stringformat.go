package lua

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// conversion is one "%" item of string.format.
type conversion struct {
	flags     string
	width     int
	precision int // -1 if not given
	verb      byte
}

func (v *vm) stringFormat(l *state) int {
	format := stringArg(l, 1)
	var out strings.Builder
	for n := 2; ; {
		literal, rest, found := strings.Cut(format, "%")
		v.reserve(l, out.Len(), len(literal))
		out.WriteString(literal)
		if !found {
			return results(l, text(out.String()))
		}
		if format, found = strings.CutPrefix(rest, "%"); found {
			out.WriteByte('%')
			continue
		}
		var c conversion
		c, format = parseConversion(l, rest)
		piece := c.format(l, n)
		v.reserve(l, out.Len(), len(piece))
		out.WriteString(piece)
		n++
	}
}

func parseConversion(l *state, s string) (c conversion, rest string) {
	rest = strings.TrimLeft(s, "-+ #0")
	if c.flags = s[:len(s)-len(rest)]; len(c.flags) > 5 {
		raise(l, "invalid format (repeated flags)")
	}
	count := func() int {
		digits := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789"))]
		if len(digits) > 2 {
			raise(l, "invalid format (width or precision too long)")
		}
		rest = rest[len(digits):]
		n, _ := strconv.Atoi(digits) // none is zero
		return n
	}
	c.width, c.precision = count(), -1
	if strings.HasPrefix(rest, ".") {
		rest = rest[1:]
		c.precision = count()
	}
	if rest == "" {
		raise(l, "invalid option '%%' to 'format'")
	}
	c.verb = rest[0]
	return c, rest[1:]
}

func (c conversion) format(l *state, n int) string {
	switch c.verb {
	case 'c':
		return c.pad(string([]byte{byte(intArg(l, n))}))
	case 'd', 'i':
		return fmt.Sprintf(c.goFormat('d'), truncate(numberArg(l, n)))
	case 'u':
		return fmt.Sprintf(c.goFormat('d'), unsigned(numberArg(l, n)))
	case 'o', 'x', 'X':
		return fmt.Sprintf(c.goFormat(c.verb), unsigned(numberArg(l, n)))
	case 'e', 'E', 'f', 'g', 'G':
		f := numberArg(l, n)
		if math.IsInf(f, 0) || math.IsNaN(f) {
			return c.pad(formatNumber(f, 1))
		}
		if c.precision < 0 {
			c.precision = 6
		}
		return fmt.Sprintf(c.goFormat(c.verb), f)
	case 'q':
		return quote(stringArg(l, n))
	case 's':
		s := stringArg(l, n)
		if c.precision >= 0 {
			s = s[:min(len(s), c.precision)]
		}
		return c.pad(s)
	}
	raise(l, "invalid option '%%%c' to 'format'", c.verb)
	return ""
}

func (c conversion) goFormat(verb byte) string {
	format := "%" + c.flags
	if c.width > 0 {
		format += strconv.Itoa(c.width)
	}
	if c.precision >= 0 {
		format += "." + strconv.Itoa(c.precision)
	}
	return format + string(rune(verb))
}

// pad counts bytes, where package fmt would count runes.
func (c conversion) pad(s string) string {
	padding := strings.Repeat(" ", max(c.width-len(s), 0))
	if strings.Contains(c.flags, "-") {
		return s + padding
	}
	return padding + s
}

func quote(s string) string {
	return `"` + strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`).Replace(s) + `"`
}
