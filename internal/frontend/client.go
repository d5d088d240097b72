package frontend

import (
	"net"
	"time"

	"github.com/picket-ha/picket/internal/acl"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
)

// Kind says who is at the other end of a connection.
type Kind uint8

// Only a Normal client has its commands read by the Service.
const (
	Normal  Kind = iota
	Replica      // follows this node
	Master       // is followed by this node
	Peer         // another Picket process, speaking a protocol of its own
)

// replyMode is the setting of CLIENT REPLY.
type replyMode uint8

const (
	replyOn replyMode = iota
	replyOff
	replySkip // for the next command
)

// Client is one connection, or a source of commands that stands in for one.
type Client struct {
	ID    int64
	Kind  Kind
	Name  string
	DB    int
	Marks Marks

	service *Service
	session Session
	conn    net.Conn // nil for an internal client

	user          *acl.User // nil may do anything
	authenticated bool

	created, lastActive time.Time
	lastCommand         *command.Spec
	unparsed, inputSize int // of the read buffer, at the start of the last batch
	subscriptions       [topicKinds]map[string]struct{}
	subscribed          Tally

	in      *resp.Reader // belongs to the connection's goroutine
	request Request
	output

	suspended bool
	leaving   bool // runs no more commands
	gone      bool // is no longer listed
	takeOver  func(net.Conn)
}

func (s *Service) newClient(conn net.Conn, kind Kind) *Client {
	s.lastID++
	now := time.Now()
	c := &Client{ID: s.lastID, Kind: kind, service: s, conn: conn, authenticated: true, created: now, lastActive: now}
	if conn != nil {
		c.outbox.attach(conn)
		s.clients[c.ID] = c
	}
	c.session = s.opts.NewSession(c)
	return c
}

// Adopt returns a client whose commands the caller reads and passes to Run,
// without access control or replies. With a connection it is listed, and
// CLIENT KILL closes that. The caller must Close it.
func (s *Service) Adopt(conn net.Conn, kind Kind) *Client {
	c := s.newClient(conn, kind)
	c.muted = true
	return c
}

// Session returns what Options.NewSession made for the client.
func (c *Client) Session() Session { return c.session }

// RemoteAddr returns the peer's address as CLIENT LIST shows it.
func (c *Client) RemoteAddr() string { return c.address(net.Conn.RemoteAddr) }

// LocalAddr returns the address to which the peer connected.
func (c *Client) LocalAddr() string { return c.address(net.Conn.LocalAddr) }

func (c *Client) address(end func(net.Conn) net.Addr) string {
	if c.conn == nil {
		return ""
	}
	if path, ok := c.conn.LocalAddr().(*net.UnixAddr); ok {
		return path.Name + ":0"
	}
	return end(c.conn).String()
}

// Local reports whether the peer is on this host.
func (c *Client) Local() bool { return c.conn == nil || isLocal(c.conn) }

// Suspend keeps the client's further commands waiting until Resume.
func (c *Client) Suspend() { c.suspended = true }

// Postpone suspends the client and runs its current command again on Resume.
func (c *Client) Postpone() {
	c.in.Unread()
	c.Suspend()
}

// Resume ends a suspension.
func (c *Client) Resume() {
	c.suspended, c.lastActive = false, time.Now()
	c.outbox.wakeReader()
}

// Suspended reports whether the client waits for Resume.
func (c *Client) Suspended() bool { return c.suspended }

// TakeOver gives the connection to serve once the replies so far are sent.
// Serve runs on the connection's goroutine, without the lock, and the
// connection closes when it returns. The client stays listed as the new kind.
func (c *Client) TakeOver(kind Kind, serve func(net.Conn)) {
	c.Kind, c.takeOver = kind, serve
}

// Quit runs no more of the client's commands, and closes the connection once
// its replies are sent.
func (c *Client) Quit() {
	c.leaving = true
	c.touch()
}

// Close drops the connection with whatever is unsent. A client whose own
// command is running gets that reply first.
func (c *Client) Close() {
	if c.replying {
		c.Quit()
		return
	}
	c.outbox.abort()
	c.detach()
}

// Gone reports that the client runs no more commands.
func (c *Client) Gone() bool { return c.leaving }

func (c *Client) detach() {
	if c.gone {
		return
	}
	c.leaving, c.gone = true, true
	delete(c.service.clients, c.ID)
	c.forget()
	c.session.Close()
}

// forget drops what a client has asked to be told or remembered.
func (c *Client) forget() {
	c.unsubscribeAll()
	c.session.Reset()
	for _, forget := range c.service.onReset {
		forget(c)
	}
}

func (c *Client) checkIdle(now time.Time) {
	limit := c.service.Settings().Timeout
	waits := c.Kind != Normal || c.suspended || c.replying || c.Subscribed() || c.Marks.Monitor
	if limit != 0 && !waits && now.Sub(c.lastActive) > limit {
		c.service.opts.Log.Debug("Closing an idle client", "addr", c.RemoteAddr())
		c.Close()
	}
}

// refuseHTTP drops a browser that a web page has pointed at the port, before
// the body of its request can run as commands.
func (c *Client) refuseHTTP(name []byte) {
	if resp.Is(name, "post") || resp.Is(name, "host:") {
		c.service.opts.Log.Warn("Closing a connection that speaks HTTP", "addr", c.RemoteAddr())
		c.outbox.abort()
		c.Quit()
	}
}
