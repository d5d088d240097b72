package testkit

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// Client is one connection that adds nothing of its own: no handshake, no
// retry. Commands are lines as typed in redis-cli, and replies are rendered
// as Render describes.
type Client struct {
	Conn net.Conn
	t    testing.TB
	in   *bufio.Reader
}

// Dial connects to a TCP address, or to a Unix socket given by absolute path.
func Dial(t testing.TB, addr string) *Client {
	t.Helper()
	conn, err := dial(addr)
	must(t, err)
	return NewClient(t, conn)
}

// Client opens a new connection to the server.
func (s *Server) Client() *Client {
	s.t.Helper()
	return Dial(s.t, s.Addr)
}

// NewClient takes over a connection, such as one made by tls.Dial.
func NewClient(t testing.TB, conn net.Conn) *Client {
	t.Cleanup(func() { conn.Close() })
	return &Client{Conn: conn, t: t, in: bufio.NewReader(conn)}
}

func dial(addr string) (net.Conn, error) {
	if strings.HasPrefix(addr, "/") {
		return net.DialTimeout("unix", addr, Patience)
	}
	return net.DialTimeout("tcp", addr, Patience)
}

// Ask sends commands on a connection of their own and returns the last reply.
// It serves for polling a server that may be down.
func Ask(addr string, lines ...string) (reply resp.Value, err error) {
	conn, err := dial(addr)
	if err != nil {
		return reply, err
	}
	defer conn.Close()
	c := &Client{Conn: conn, in: bufio.NewReader(conn)}
	for _, line := range lines {
		if err = c.send(line); err != nil {
			return reply, err
		}
		if reply, err = c.read(); err != nil {
			return reply, err
		}
	}
	return reply, nil
}

// Await polls addr, on a new connection each time, until the reply matches.
func Await(t testing.TB, addr, line, want string) {
	t.Helper()
	Eventually(t, func() error {
		reply, err := Ask(addr, line)
		if err != nil {
			return err
		}
		return compare(line, Render(reply), want)
	})
}

// Close ends the connection before the test does.
func (c *Client) Close() { c.Conn.Close() }

// Write sends bytes as they are.
func (c *Client) Write(raw string) {
	c.t.Helper()
	must(c.t, c.write([]byte(raw)))
}

// Send sends commands and reads no reply.
func (c *Client) Send(lines ...string) {
	c.t.Helper()
	must(c.t, c.send(lines...))
}

// ReadValue returns the next reply or push.
func (c *Client) ReadValue() resp.Value {
	c.t.Helper()
	reply, err := c.read()
	must(c.t, err)
	return reply
}

// Read is ReadValue, rendered.
func (c *Client) Read() string {
	c.t.Helper()
	return Render(c.ReadValue())
}

// Call sends a command given word by word, for words that are binary or long.
func (c *Client) Call(words ...string) resp.Value {
	c.t.Helper()
	must(c.t, c.write(resp.AppendCommand(nil, words...)))
	return c.ReadValue()
}

// Do sends a command and returns its reply.
func (c *Client) Do(line string) string {
	c.t.Helper()
	c.Send(line)
	return c.Read()
}

// Want sends a command and requires a reply. In want, "..." matches any text.
func (c *Client) Want(line, want string) {
	c.t.Helper()
	must(c.t, compare(line, c.Do(line), want))
}

// WantNext is Want for a reply or push that is already on its way.
func (c *Client) WantNext(want string) {
	c.t.Helper()
	must(c.t, compare("next reply", c.Read(), want))
}

// Await repeats a command until its reply matches.
func (c *Client) Await(line, want string) {
	c.t.Helper()
	Eventually(c.t, func() error { return compare(line, c.Do(line), want) })
}

// Play runs a script. Each line that is not blank is "command => reply", or a
// bare command, which must not fail.
func (c *Client) Play(script string) {
	c.t.Helper()
	for line := range strings.Lines(script) {
		line, want, stated := strings.Cut(strings.TrimSpace(line), " => ")
		if stated {
			c.Want(strings.TrimSpace(line), strings.TrimSpace(want))
		} else if line != "" {
			c.Send(line)
			if err := c.ReadValue().Err(); err != nil {
				c.t.Fatalf("%s: %v", line, err)
			}
		}
	}
}

// WantClosed requires that the server close the connection and send no more.
func (c *Client) WantClosed() {
	c.t.Helper()
	switch reply, err := c.read(); {
	case err == nil:
		c.t.Fatalf("got %s, want the connection closed", Render(reply))
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.t.Fatal("the connection is still open")
	}
}

// Info returns a field of INFO, or "" if there is none.
func (c *Client) Info(field string) string {
	c.t.Helper()
	return InfoField(c.Call("INFO", "everything"), field)
}

// AwaitInfo polls until a field of INFO matches.
func (c *Client) AwaitInfo(field, want string) {
	c.t.Helper()
	Eventually(c.t, func() error { return compare("INFO field "+field, c.Info(field), want) })
}

// InfoField finds a field in a reply to INFO.
func InfoField(info resp.Value, field string) string {
	for line := range strings.Lines(string(info.Text)) {
		if value, found := strings.CutPrefix(line, field+":"); found {
			return strings.TrimRight(value, "\r\n")
		}
	}
	return ""
}

func (c *Client) send(lines ...string) error {
	var request []byte
	for _, line := range lines {
		words, err := resp.SplitArgs([]byte(line))
		if err != nil {
			return fmt.Errorf("%s: %w", line, err)
		}
		request = resp.AppendCommand(request, words...)
	}
	return c.write(request)
}

func (c *Client) write(raw []byte) error {
	_ = c.Conn.SetWriteDeadline(time.Now().Add(Patience)) // Write reports a closed connection.
	_, err := c.Conn.Write(raw)
	return err
}

func (c *Client) read() (resp.Value, error) {
	_ = c.Conn.SetReadDeadline(time.Now().Add(Patience)) // Read reports a closed connection.
	reply, err := resp.ReadValue(c.in)
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("the server closed the connection: %w", err)
	}
	return reply, err
}
