package keycmd

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/resp"
)

const (
	errConnecting = resp.Error("IOERR error or timeout connecting to the client")
	errWriting    = resp.Error("IOERR error or timeout writing to target instance")
	errReading    = resp.Error("IOERR error or timeout reading to target instance")
)

const writeStep = 64 << 10

// target is the connection of one MIGRATE. Its timeout bounds each wait, not
// the whole transfer.
type target struct {
	conn    net.Conn
	replies *bufio.Reader
	timeout time.Duration
	unsent  []byte
	broken  bool
}

func dialTarget(addr string, timeout time.Duration, cluster control.Cluster) (*target, error) {
	conn, err := net.DialTimeout("tcp", addr, timeout)
	if err != nil {
		return nil, errConnecting
	}
	if cluster != nil {
		if config := cluster.ClientTLS(); config != nil {
			conn = tls.Client(conn, config)
		}
	}
	return &target{conn: conn, replies: bufio.NewReader(conn), timeout: timeout}, nil
}

func (t *target) close() { t.conn.Close() }

// send queues a command. A failure shows at the next receive.
func (t *target) send(words ...[]byte) {
	if t.unsent = resp.AppendCommand(t.unsent, words...); len(t.unsent) >= writeStep {
		t.flush()
	}
}

func (t *target) flush() {
	for step := range slices.Chunk(t.unsent, writeStep) {
		if t.broken = t.broken || t.conn.SetDeadline(time.Now().Add(t.timeout)) != nil; t.broken {
			break
		}
		_, err := t.conn.Write(step)
		t.broken = err != nil
	}
	t.unsent = t.unsent[:0]
}

// receive reads a reply, which can only be a status or an error.
func (t *target) receive() (resp.Value, error) {
	if t.flush(); t.broken {
		return resp.Value{}, errWriting
	}
	if t.conn.SetDeadline(time.Now().Add(t.timeout)) != nil {
		return resp.Value{}, errReading
	}
	line, err := resp.ReadLine(t.replies)
	if err != nil {
		return resp.Value{}, errReading
	}
	reply, err := resp.ParseValue(bytes.Clone(line))
	if err != nil || reply.Kind != resp.Status && reply.Kind != resp.Failure {
		return resp.Value{}, errReading
	}
	return reply, nil
}

func (t *target) call(words ...[]byte) error {
	t.send(words...)
	reply, err := t.receive()
	if err == nil && reply.Err() != nil {
		return refusedBy(reply)
	}
	return err
}

func refusedBy(reply resp.Value) error {
	return fmt.Errorf("Target instance replied with error: %s", reply.Text)
}
