package resp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
)

const (
	// MaxLine bounds an inline command, and any line of a command or reply.
	MaxLine = 64 << 10

	// What a caller may send before it has authenticated: enough for HELLO.
	strangerArgs = 10
	strangerBulk = 16 << 10

	firstBuffer = 4 << 10
	batchBuffer = 64 << 10 // what a connection that pipelines grows to
	keptBuffer  = 1 << 20  // a larger one is let go as soon as it is empty
	keptArgs    = 1 << 10
	argCost     = 40 // a span and a slice, which is more than an empty argument's bytes
)

// ProtocolError reports input that is not RESP. Nothing can be read after it.
type ProtocolError string

func (e ProtocolError) Error() string { return "Protocol error: " + string(e) }

// ErrBufferLimit reports that more input is waiting than Limits.Buffer allows.
var ErrBufferLimit = errors.New("the query buffer limit is reached")

// Limits bound what a Reader accepts. Zero means no bound.
type Limits struct {
	Bulk   int64 // bytes in one argument
	Buffer int64 // bytes received and not yet returned by Next
	// Stranger allows only commands small enough to authenticate with.
	Stranger bool
}

// Reader parses commands. Reading and parsing are separate steps, so that a
// caller can run all the commands that have arrived without risking a wait.
type Reader struct {
	Limits Limits

	src  io.Reader
	buf  []byte
	last int // where the command that Next returned starts in buf
	next int // where the one after it starts

	// Progress within the command at next, so that one that arrives in many
	// pieces is still parsed once. Positions are relative to its start.
	parsed  int
	missing int // arguments still to come; zero before the count has been read
	needed  int // its size up to the end of the argument being received
	spans   []span

	args [][]byte
}

type span struct{ start, end int }

// NewReader returns a Reader without limits.
func NewReader(src io.Reader) *Reader { return &Reader{src: src} }

// Buffered returns the bytes received and not yet returned by Next.
func (r *Reader) Buffered() []byte { return r.buf[r.next:] }

// Size is the memory that the buffer holds.
func (r *Reader) Size() int { return cap(r.buf) }

// Raw returns the bytes of the command that Next just returned, as they came.
func (r *Reader) Raw() []byte { return r.buf[r.last:r.next] }

// Unread puts back the command that Next just returned.
func (r *Reader) Unread() { r.next = r.last }

// Fill waits for more input. It invalidates all that Next and Raw returned.
func (r *Reader) Fill() error {
	if limit := r.bufferLimit(); limit != 0 && int64(len(r.Buffered())+r.argsSoFar()*argCost) > limit {
		return ErrBufferLimit
	}
	r.makeRoom()
	n, err := r.src.Read(r.buf[len(r.buf):cap(r.buf)])
	r.buf = r.buf[:len(r.buf)+n]
	if n > 0 {
		return nil
	}
	return err
}

// argsSoFar counts the arguments of a command that is still arriving.
func (r *Reader) argsSoFar() int {
	if r.missing == 0 {
		return 0
	}
	return len(r.spans)
}

func (r *Reader) bufferLimit() int64 {
	if r.Limits.Stranger {
		return (strangerArgs + 1) * strangerBulk
	}
	return r.Limits.Buffer
}

func (r *Reader) makeRoom() {
	pending, size := r.Buffered(), cap(r.buf)
	switch {
	case len(pending) == size && r.needed > size && size >= batchBuffer:
		size = min(2*size, r.needed+max(firstBuffer, size/4))
	case len(pending) == size, len(r.buf) == size && size < batchBuffer:
		size = max(2*size, firstBuffer)
	case len(pending) == 0 && (size > keptBuffer || size > batchBuffer && len(r.buf) < size/4):
		size = batchBuffer
	case r.next == 0:
		return
	}
	if size != cap(r.buf) {
		r.buf = make([]byte, 0, size)
		clear(r.args[:cap(r.args)]) // they would keep the old buffer alive
	}
	if cap(r.args) > keptArgs && r.missing == 0 {
		r.args, r.spans = nil, nil
	}
	r.buf = append(r.buf[:0], pending...)
	r.last, r.next = 0, 0
}

// Next returns the words of the next command, or nil if it has not all
// arrived. An empty command has no words but is not nil. The slice is valid
// until the next call, and the words until the next Fill.
func (r *Reader) Next() ([][]byte, error) {
	in := r.Buffered()
	if len(in) == 0 {
		return nil, nil
	}
	if in[0] != '*' {
		return r.inline(in)
	}
	if r.missing == 0 {
		if ok, err := r.count(in); !ok {
			return nil, err
		}
	}
	for r.missing > 0 {
		if ok, err := r.argument(in); !ok {
			return nil, err
		}
	}
	r.args = r.args[:0]
	for _, s := range r.spans {
		r.args = append(r.args, in[s.start:s.end:s.end])
	}
	return r.finish(r.args, r.parsed), nil
}

func (r *Reader) finish(args [][]byte, size int) [][]byte {
	r.last, r.next, r.needed = r.next, r.next+size, 0
	if args == nil {
		return [][]byte{}
	}
	return args
}

func (r *Reader) inline(in []byte) ([][]byte, error) {
	end := bytes.IndexByte(in[:min(len(in), MaxLine+1)], '\n')
	if end < 0 {
		return nil, lineLimit(in, "too big inline request")
	}
	args, err := SplitArgs(in[:end])
	if err != nil {
		return nil, ProtocolError("unbalanced quotes in request")
	}
	return r.finish(args, end+1), nil
}

func (r *Reader) count(in []byte) (bool, error) {
	n, size, valid := header(in)
	switch {
	case size == 0:
		return false, lineLimit(in, "too big mbulk count string")
	case !valid || n > math.MaxInt32:
		return false, ProtocolError("invalid multibulk length")
	case n > strangerArgs && r.Limits.Stranger:
		return false, ProtocolError("unauthenticated multibulk length")
	}
	r.parsed, r.missing, r.spans = size, int(max(n, 0)), r.spans[:0]
	return true, nil
}

func (r *Reader) argument(in []byte) (bool, error) {
	rest := in[r.parsed:]
	n, size, valid := header(rest)
	switch {
	case size == 0:
		return false, lineLimit(rest, "too big bulk count string")
	case rest[0] != '$':
		return false, ProtocolError(fmt.Sprintf("expected '$', got '%s'", rest[:1]))
	case !valid || n < 0 || n > math.MaxInt/4 || r.Limits.Bulk != 0 && n > r.Limits.Bulk:
		return false, ProtocolError("invalid bulk length")
	case n > strangerBulk && r.Limits.Stranger:
		return false, ProtocolError("unauthenticated bulk length")
	}
	start := r.parsed + size
	end := start + int(n)
	if r.needed = end + 2; len(in) < r.needed {
		return false, nil
	}
	if in[end] != '\r' || in[end+1] != '\n' {
		return false, ProtocolError("an argument is longer than its declared length")
	}
	r.spans = append(r.spans, span{start, end})
	r.parsed = r.needed
	r.missing--
	return true, nil
}

// header parses a line such as "$12\r\n". Its size is zero while it is incomplete.
func header(in []byte) (n int64, size int, valid bool) {
	if n, size := shortHeader(in); size != 0 && in[0] != '\r' {
		return int64(n), size, true
	}
	end := 0
	for end < len(in) && in[end] != '\r' {
		end++
	}
	if end+1 >= len(in) {
		return 0, 0, false
	}
	n, valid = ParseInt(in[min(1, end):end])
	return n, end + 2, valid && in[end+1] == '\n'
}

// shortHeader is header for the usual line, whose number is from 1 to 9999. The
// size of any other is zero.
func shortHeader(in []byte) (n, size int) {
	if len(in) < 4 || in[1]-'1' > 8 {
		return 0, 0
	}
	for i := 1; i < min(len(in)-1, 6); i++ {
		if digit := in[i] - '0'; digit <= 9 {
			n = 10*n + int(digit)
		} else if in[i] == '\r' && in[i+1] == '\n' {
			return n, i + 2
		} else {
			break
		}
	}
	return 0, 0
}

func lineLimit(unfinished []byte, complaint ProtocolError) error {
	if len(unfinished) > MaxLine {
		return complaint
	}
	return nil
}
