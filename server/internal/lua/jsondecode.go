package lua

import (
	"encoding/json"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// The kinds of token, under the names that cjson's errors give them. A
// malformed token has its fault for a kind.
const (
	tokenObject    = "T_OBJ_BEGIN"
	tokenObjectEnd = "T_OBJ_END"
	tokenArray     = "T_ARR_BEGIN"
	tokenArrayEnd  = "T_ARR_END"
	tokenColon     = "T_COLON"
	tokenComma     = "T_COMMA"
	tokenString    = "T_STRING"
	tokenEnd       = "T_END"
)

type jsonToken struct {
	kind   string
	offset int
	scalar value // nil unless the token is a whole value
}

// jsonDecoder is not encoding/json because cjson passes any byte in a string
// and accepts more numbers, and scripts match on its errors.
type jsonDecoder struct {
	*jsonCodec
	l    *state
	data string
	at   int
}

func (c *jsonCodec) decode(l *state) int {
	soleArg(l)
	d := jsonDecoder{jsonCodec: c, l: l, data: stringArg(l, 1)}
	c.vm.charge(l, len(d.data)/bytesPerStep)
	decoded := d.value(d.token(), 0)
	d.expect(d.token(), tokenEnd, "the end")
	return results(l, decoded)
}

func (d *jsonDecoder) expect(t jsonToken, kind, description string) {
	if t.kind != kind {
		raise(d.l, "Expected %s but found %s at character %d", description, t.kind, t.offset+1)
	}
}

func (d *jsonDecoder) value(t jsonToken, depth int) value {
	if t.scalar != nil {
		return t.scalar
	}
	if t.kind != tokenObject {
		d.expect(t, tokenArray, "value")
	}
	if depth++; depth > min(d.decodeDepth, jsonDepthCap) {
		raise(d.l, "Found too many nested data structures (%d) at character %d", depth, d.at)
	}
	if t.kind == tokenObject {
		return d.object(depth)
	}
	return d.array(depth)
}

func (d *jsonDecoder) array(depth int) *table {
	array := d.l.CreateTable(smallTable, 0)
	for i, t := 1, d.token(); t.kind != tokenArrayEnd; i++ {
		if i > 1 {
			d.expect(t, tokenComma, "comma or array end")
			t = d.token()
		}
		array.RawSetInt(i, d.value(t, depth))
		t = d.token()
	}
	return array
}

func (d *jsonDecoder) object(depth int) *table {
	object := d.l.CreateTable(0, smallTable)
	for first, t := true, d.token(); t.kind != tokenObjectEnd; first, t = false, d.token() {
		if !first {
			d.expect(t, tokenComma, "comma or object end")
			t = d.token()
		}
		d.expect(t, tokenString, "object key string")
		d.expect(d.token(), tokenColon, "colon")
		object.RawSet(t.scalar, d.value(d.token(), depth))
	}
	return object
}

func (d *jsonDecoder) token() jsonToken {
	d.vm.charge(d.l, 1)
	rest := strings.TrimLeft(d.data[d.at:], " \t\n\r")
	d.at = len(d.data) - len(rest)
	take := func(size int, kind string, scalar value) jsonToken {
		d.at += size
		return jsonToken{kind, d.at - size, scalar}
	}
	if rest == "" {
		return take(0, tokenEnd, nil)
	}
	if i := strings.IndexByte("{}[]:,", rest[0]); i >= 0 {
		return take(1, [...]string{tokenObject, tokenObjectEnd, tokenArray, tokenArrayEnd, tokenColon, tokenComma}[i], nil)
	}
	switch {
	case rest[0] == '"':
		return d.string()
	case strings.HasPrefix(rest, "true"):
		return take(len("true"), "T_BOOLEAN", boolean(true))
	case strings.HasPrefix(rest, "false"):
		return take(len("false"), "T_BOOLEAN", boolean(false))
	case strings.HasPrefix(rest, "null"):
		return take(len("null"), "T_NULL", d.vm.null)
	}
	word := rest
	if end := strings.IndexAny(rest, "{}[]:,\" \t\n\r"); end >= 0 {
		word = rest[:end]
	}
	if f, ok := parseNumber(word); ok && word[0] != '.' && (d.decodeInvalid == on || json.Valid([]byte(word))) {
		return take(len(word), "T_NUMBER", number(f))
	}
	if word[0] == '-' || isDigit(word[0]) {
		return take(0, "invalid number", nil)
	}
	return take(0, "invalid token", nil)
}

func (d *jsonDecoder) string() jsonToken {
	start := d.at
	d.at++
	var unescaped []byte
	for {
		rest := d.data[d.at:]
		stop := strings.IndexAny(rest, "\"\\\x00")
		if stop < 0 {
			stop = len(rest)
		}
		d.at += stop
		switch {
		case stop == len(rest) || rest[stop] == 0:
			return jsonToken{kind: "unexpected end of string", offset: d.at}
		case rest[stop] == '"':
			d.at++
			return jsonToken{tokenString, start, text(string(unescaped) + rest[:stop])}
		}
		r, size, fault := unescape(rest[stop:])
		if fault != "" {
			return jsonToken{kind: fault, offset: d.at}
		}
		unescaped = utf8.AppendRune(append(unescaped, rest[:stop]...), r)
		d.at += size
	}
}

// unescape decodes the escape at the start of s.
func unescape(s string) (r rune, size int, fault string) {
	if !strings.HasPrefix(s, `\u`) {
		if len(s) < 2 || strings.IndexByte(jsonEscapes, s[1]) < 0 {
			return 0, 0, "invalid escape code"
		}
		return rune(jsonEscaped[strings.IndexByte(jsonEscapes, s[1])]), 2, ""
	}
	const unit = len(`\u0000`)
	r, size = codeUnit(s), unit
	if utf16.IsSurrogate(r) {
		if r, size = utf16.DecodeRune(r, codeUnit(s[unit:])), 2*unit; r == utf8.RuneError {
			r = -1
		}
	}
	if r < 0 {
		return 0, 0, "invalid unicode escape code"
	}
	return r, size, ""
}

// codeUnit reads \uXXXX, or returns -1.
func codeUnit(s string) rune {
	if digits, ok := strings.CutPrefix(s, `\u`); ok && len(digits) >= 4 {
		if n, err := strconv.ParseUint(digits[:4], 16, 16); err == nil {
			return rune(n)
		}
	}
	return -1
}
