package link

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"slices"

	"github.com/picket-ha/picket/internal/resp"
)

// maxReply is far above the largest that an agent asks for, which is INFO.
const maxReply = 1 << 20

var (
	errTooLong = errors.New("a reply is longer than 1 MiB")
	errRESP3   = errors.New("a reply is in RESP3, which was not asked for")
)

// Reader reads replies of a bounded size.
type Reader struct {
	source io.LimitedReader
	in     *bufio.Reader
}

// NewReader returns a Reader, which may read ahead.
func NewReader(src io.Reader) *Reader {
	r := &Reader{source: io.LimitedReader{R: src}}
	r.in = bufio.NewReaderSize(&r.source, 1024)
	return r
}

// Next reads one reply.
func (r *Reader) Next() (resp.Value, error) {
	r.source.N = maxReply
	v, err := resp.ReadValue(r.in)
	if err != nil && r.source.N == 0 {
		err = errTooLong
	}
	return v, err
}

// Call writes commands to w and reads a reply for each.
func (r *Reader) Call(w io.Writer, commands ...[]string) (replies []resp.Value, err error) {
	var request []byte
	for _, words := range commands {
		request = resp.AppendCommand(request, words...)
	}
	_, err = w.Write(request)
	replies = make([]resp.Value, len(commands))
	for i := 0; i < len(replies) && err == nil; i++ {
		replies[i], err = r.Next()
	}
	return replies, err
}

// Ahead returns what has been read beyond the last reply.
func (r *Reader) Ahead() []byte {
	ahead, _ := r.in.Peek(r.in.Buffered()) // cannot fail for what is buffered
	return ahead
}

// vetted lets go-redis see a reply only once all of it has arrived and parsed.
// go-redis trusts a declared length or depth, so whatever answers at a node's
// address could otherwise exhaust the agent's memory or stack.
type vetted struct {
	net.Conn
	replies  *Reader
	received bytes.Buffer
	cleared  int // bytes at the start of received
}

func newVetted(conn net.Conn) *vetted {
	v := &vetted{Conn: conn}
	v.replies = NewReader(io.TeeReader(conn, &v.received))
	return v
}

func (v *vetted) Read(p []byte) (int, error) {
	if v.cleared == 0 {
		reply, err := v.replies.Next()
		if err != nil {
			return 0, err
		}
		if !isRESP2(reply) {
			return 0, errRESP3
		}
		v.cleared = v.received.Len() - len(v.replies.Ahead())
	}
	n, err := v.received.Read(p[:min(len(p), v.cleared)])
	if v.cleared -= n; v.received.Len() == 0 && v.received.Cap() > 1024 {
		v.received = bytes.Buffer{} // INFO is too rare to keep room for
	}
	return n, err
}

func isRESP2(v resp.Value) bool {
	switch v.Kind {
	case resp.Status, resp.Failure, resp.Integer, resp.Bulk, resp.Null:
		return true
	case resp.Array:
		return !slices.ContainsFunc(v.Items, func(item resp.Value) bool { return !isRESP2(item) })
	default:
		return false
	}
}
