package frontend

import (
	"cmp"
	"fmt"
	"net"
	"syscall"
	"time"
)

// Marks are what a client has said of itself or switched on, for CLIENT LIST.
type Marks struct {
	// Monitor is set by MONITOR. Such a client is never idle.
	Monitor bool
	// Tracking, if set, gives the flags and the redirection of CLIENT TRACKING.
	Tracking func(*Client) (flags string, redirect int64)

	noEvict             bool
	libName, libVersion string
}

// buffers returns the bytes that the client's input and output take.
func (c *Client) buffers() (in, out int) { return c.inputSize, c.Unsent() }

// appendInfo appends the client's line of CLIENT LIST. Tools read the fields by
// position, so those that describe Redis's reply list are there too: all unsent
// output counts as omem.
func (c *Client) appendInfo(dst []byte, now time.Time) []byte {
	activity := c.session.Activity()
	tracking, redirect := "", int64(-1)
	if c.Marks.Tracking != nil {
		tracking, redirect = c.Marks.Tracking(c)
	}
	in, out := c.buffers()
	argBytes := 0
	for _, arg := range c.request.Args {
		argBytes += len(arg)
	}
	events, name, user := "r", "NULL", "(superuser)"
	if c.outbox.size() > 0 {
		events = "rw"
	}
	if c.lastCommand != nil {
		name = c.lastCommand.Name
	}
	if c.user != nil {
		user = c.user.Name()
	}
	dst = fmt.Appendf(dst, "id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d multi=%d",
		c.ID, c.RemoteAddr(), c.LocalAddr(), descriptor(c.conn), c.Name, now.Sub(c.created)/time.Second, now.Sub(c.lastActive)/time.Second,
		c.flags(activity.Flags+tracking), c.DB, len(c.subscriptions[Channels]), len(c.subscriptions[Patterns]), len(c.subscriptions[ShardChannels]), activity.Queued)
	dst = fmt.Appendf(dst, " qbuf=%d qbuf-free=%d argv-mem=%d multi-mem=0 rbs=0 rbp=0 obl=0 oll=0 omem=%d tot-mem=%d",
		c.unparsed, max(in-c.unparsed, 0), argBytes, out, in+out)
	dst = fmt.Appendf(dst, " events=%s cmd=%s user=%s redir=%d resp=%d", events, name, user, redirect, c.protocol())
	if c.Marks.libName != "" || c.Marks.libVersion != "" {
		dst = fmt.Appendf(dst, " lib-name=%s lib-ver=%s", c.Marks.libName, c.Marks.libVersion)
	}
	return dst
}

func (c *Client) flags(doing string) string {
	var letters string
	add := func(more string, applies bool) {
		if applies {
			letters += more
		}
	}
	add("O", c.Marks.Monitor)
	add("S", c.Kind == Replica)
	add("M", c.Kind == Master)
	add("P", c.Subscribed())
	letters += doing
	add("c", c.leaving)
	add("U", c.conn != nil && c.conn.LocalAddr().Network() == "unix")
	add("e", c.Marks.noEvict)
	return cmp.Or(letters, "N")
}

// descriptor returns the number of the socket under conn, or -1.
func descriptor(conn net.Conn) int {
	fd := -1
	switch conn := conn.(type) {
	case interface{ NetConn() net.Conn }:
		return descriptor(conn.NetConn())
	case syscall.Conn:
		if raw, err := conn.SyscallConn(); err == nil {
			_ = raw.Control(func(number uintptr) { fd = int(number) }) // a closed socket has none
		}
	}
	return fd
}
