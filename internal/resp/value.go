package resp

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
)

// Kind is the type of a reply, named by its first byte.
type Kind byte

// RESP2's null string and null array are both of kind Null.
const (
	Status    Kind = '+'
	Failure   Kind = '-'
	Integer   Kind = ':'
	Bulk      Kind = '$'
	Array     Kind = '*'
	Null      Kind = '_'
	Double    Kind = ','
	Boolean   Kind = '#'
	BigNumber Kind = '('
	Verbatim  Kind = '='
	Map       Kind = '%'
	Set       Kind = '~'
	Push      Kind = '>'

	attribute Kind = '|'
)

const maxDepth = 1000

// Value is a parsed reply. Attributes are left out.
type Value struct {
	Kind Kind
	// Text holds any kind that is not Null or an aggregate, as it was sent.
	// That of Verbatim starts with its format, as in "txt:".
	Text []byte
	// Int is an Integer's value, or 1 for a true Boolean.
	Int int64
	// Items holds an aggregate; for a Map, keys and values in turn.
	Items []Value
}

// Err returns a Failure as an Error, and nil for any other kind.
func (v Value) Err() error {
	if v.Kind == Failure {
		return Error(v.Text)
	}
	return nil
}

// Float returns the value of a Double.
func (v Value) Float() float64 {
	f, _ := strconv.ParseFloat(string(v.Text), 64) // checked when it was parsed
	return f
}

// ParseValue parses the reply at the start of encoded, which the Value aliases.
func ParseValue(encoded []byte) (Value, error) { return parse(&memory{encoded}, 0) }

// ReadValue reads one reply, and no byte beyond it.
func ReadValue(r *bufio.Reader) (Value, error) { return parse(stream{r}, 0) }

func parse(src source, depth int) (Value, error) {
	line, err := src.line()
	if err != nil {
		return Value{}, err
	}
	line, ended := bytes.CutSuffix(line, []byte("\r\n"))
	if !ended || len(line) == 0 || depth > maxDepth {
		return Value{}, malformed(line)
	}
	v, valid := Value{Kind: Kind(line[0]), Text: line[1:]}, true
	switch v.Kind {
	case Status, Failure, BigNumber, Null:
	case Integer:
		v.Int, valid = ParseInt(v.Text)
	case Boolean:
		if string(v.Text) == "t" {
			v.Int = 1
		}
	case Double:
		_, err = strconv.ParseFloat(string(v.Text), 64)
		valid = err == nil
	case Bulk, Verbatim, Array, Set, Push, Map, attribute:
		n, ok := ParseInt(v.Text)
		if valid = ok && n >= -1 && n < 1<<40; valid {
			return parseBody(src, v.Kind, n, depth)
		}
	default:
		valid = false
	}
	if !valid {
		return Value{}, malformed(line)
	}
	return v, nil
}

func parseBody(src source, kind Kind, n int64, depth int) (Value, error) {
	switch {
	case n == -1:
		return Value{Kind: Null}, nil
	case kind == Bulk || kind == Verbatim:
		text, err := src.take(n + 2)
		if err != nil {
			return Value{}, err
		}
		return Value{Kind: kind, Text: text[:n:n]}, nil
	case kind == Map || kind == attribute:
		n *= 2
	}
	v := Value{Kind: kind, Items: make([]Value, 0, min(n, 64))}
	for range n {
		item, err := parse(src, depth+1)
		if err != nil {
			return Value{}, err
		}
		v.Items = append(v.Items, item)
	}
	if kind == attribute {
		return parse(src, depth+1)
	}
	return v, nil
}

func malformed(line []byte) error {
	return ProtocolError(fmt.Sprintf("malformed reply %.40q", line))
}

// source is where replies come from. The caller may keep what it returns.
type source interface {
	line() ([]byte, error)
	take(n int64) ([]byte, error)
}

type memory struct{ rest []byte }

func (m *memory) line() ([]byte, error) {
	end := bytes.IndexByte(m.rest, '\n')
	if end < 0 {
		return nil, io.ErrUnexpectedEOF
	}
	return m.take(int64(end) + 1)
}

func (m *memory) take(n int64) ([]byte, error) {
	if n > int64(len(m.rest)) {
		return nil, io.ErrUnexpectedEOF
	}
	taken := m.rest[:n]
	m.rest = m.rest[n:]
	return taken, nil
}

type stream struct{ r *bufio.Reader }

func (s stream) line() ([]byte, error) { return ReadLine(s.r) }

func (s stream) take(n int64) ([]byte, error) {
	taken, err := io.ReadAll(io.LimitReader(s.r, n))
	if err == nil && int64(len(taken)) < n {
		err = io.ErrUnexpectedEOF
	}
	return taken, err
}

// ReadLine reads up to and including a line feed, but not much more than MaxLine.
func ReadLine(r *bufio.Reader) ([]byte, error) {
	var line []byte
	for len(line) <= MaxLine {
		part, err := r.ReadSlice('\n')
		if line = append(line, part...); !errors.Is(err, bufio.ErrBufferFull) {
			return line, err
		}
	}
	return nil, malformed(line)
}
