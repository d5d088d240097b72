package frontend

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
)

var (
	errSyntax     = errors.New("syntax error")
	errNotInteger = errors.New("value is not an integer or out of range")
)

func clientCommands() []Command {
	row := func(name string, arity int, flags command.Flags, run func(*Request) error) Command {
		return Command{Name: name, Arity: arity, Flags: anyState | flags, ACL: command.CatConnection, Run: run}
	}
	return []Command{{Name: "client", Arity: -2, Subcommands: []Command{
		row("getname", 2, 0, clientGetName),
		row("id", 2, 0, clientID),
		row("info", 2, 0, clientInfo),
		row("kill", -3, command.Admin, clientKill),
		row("list", -2, command.Admin, clientList),
		row("no-evict", 3, command.Admin, clientNoEvict),
		row("reply", 3, 0, clientReply),
		row("setinfo", 4, command.Hidden, clientSetInfo),
		row("setname", 3, 0, clientSetName),
	}}}
}

func clientID(r *Request) error {
	r.Out.Int(r.Client.ID)
	return nil
}

func clientGetName(r *Request) error {
	if r.Client.Name == "" {
		r.Out.Null()
	} else {
		r.Out.BulkString(r.Client.Name)
	}
	return nil
}

func clientSetName(r *Request) error {
	if err := r.Client.rename(string(r.Args[2])); err != nil {
		return err
	}
	r.Out.OK()
	return nil
}

func (c *Client) rename(name string) error {
	if !isLabel(name) {
		return errors.New("Client names cannot contain spaces, newlines or special characters.")
	}
	c.Name = name
	return nil
}

// isLabel reports whether text can be one field of CLIENT LIST.
func isLabel(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '!' || r > '~' })
}

// clientSetInfo is newer than Redis 7.0, but every current library sends it,
// and a refusal would count as an error on each connection.
func clientSetInfo(r *Request) error {
	field := &r.Client.Marks.libName
	switch {
	case resp.Is(r.Args[2], "lib-ver"):
		field = &r.Client.Marks.libVersion
	case !resp.Is(r.Args[2], "lib-name"):
		return fmt.Errorf("Unrecognized option '%.128s'", r.Args[2])
	}
	if !isLabel(string(r.Args[3])) {
		return fmt.Errorf("%s cannot contain spaces, newlines or special characters.", r.Args[2])
	}
	*field = string(r.Args[3])
	r.Out.OK()
	return nil
}

func clientNoEvict(r *Request) error {
	on := resp.Is(r.Args[2], "on")
	if !on && !resp.Is(r.Args[2], "off") {
		return errSyntax
	}
	r.Client.Marks.noEvict = on
	r.Out.OK()
	return nil
}

func clientReply(r *Request) error {
	switch c := r.Client; {
	case resp.Is(r.Args[2], "on"):
		c.replies, c.silent = replyOn, false
		c.StartReply().OK()
	case resp.Is(r.Args[2], "off"):
		c.replies = replyOff
	case !resp.Is(r.Args[2], "skip"):
		return errSyntax
	case c.replies != replyOff:
		c.replies = replySkip
	}
	return nil
}

func clientInfo(r *Request) error {
	writeClients(r, []*Client{r.Client})
	return nil
}

func clientList(r *Request) error {
	clients := r.Service().visibleClients()
	switch {
	case len(r.Args) == 2:
	case len(r.Args) == 4 && resp.Is(r.Args[2], "type"):
		wanted, err := ofType(r.Args[3])
		if err != nil {
			return err
		}
		clients = slices.DeleteFunc(clients, func(c *Client) bool { return !wanted(c) })
	case len(r.Args) > 3 && resp.Is(r.Args[2], "id"):
		clients = nil
		for _, word := range r.Args[3:] {
			id, ok := resp.ParseInt(word)
			if !ok {
				return errors.New("Invalid client ID")
			}
			if c := r.Service().Client(id); c != nil && c.Kind != Peer && !slices.Contains(clients, c) {
				clients = append(clients, c)
			}
		}
	default:
		return errSyntax
	}
	writeClients(r, clients)
	return nil
}

func writeClients(r *Request, clients []*Client) {
	var text []byte
	now := time.Now()
	for _, c := range clients {
		text = append(c.appendInfo(text, now), '\n')
	}
	r.Out.Verbatim("txt", string(text))
}

type clientFilter func(*Client) bool

// visibleClients leaves out the links between Picket processes, so that no
// CLIENT KILL can disturb a group.
func (s *Service) visibleClients() []*Client {
	return slices.DeleteFunc(s.Clients(), func(c *Client) bool { return c.Kind == Peer })
}

func ofType(name []byte) (clientFilter, error) {
	switch {
	case resp.Is(name, "normal"):
		return func(c *Client) bool { return c.Kind == Normal && !c.Subscribed() }, nil
	case resp.Is(name, "pubsub"):
		return func(c *Client) bool { return c.Kind == Normal && c.Subscribed() }, nil
	case resp.Is(name, "replica"), resp.Is(name, "slave"):
		return func(c *Client) bool { return c.Kind == Replica }, nil
	case resp.Is(name, "master"):
		return func(c *Client) bool { return c.Kind == Master }, nil
	}
	return nil, fmt.Errorf("Unknown client type '%.128s'", name)
}

func clientKill(r *Request) error {
	if len(r.Args) == 3 {
		if kill(r.Service(), func(c *Client) bool { return c.RemoteAddr() == string(r.Args[2]) }) == 0 {
			return errors.New("No such client")
		}
		r.Out.OK()
		return nil
	}
	filters := map[string]clientFilter{"skipme": func(c *Client) bool { return c != r.Client }}
	for pair := range slices.Chunk(r.Args[2:], 2) {
		if len(pair) != 2 {
			return errSyntax
		}
		name := strings.ToLower(string(pair[0]))
		filter, err := killFilter(r, name, pair[1])
		if err != nil {
			return err
		}
		filters[name] = filter
	}
	r.Out.Count(kill(r.Service(), slices.Collect(maps.Values(filters))...))
	return nil
}

func killFilter(r *Request, name string, value []byte) (clientFilter, error) {
	switch name {
	case "id":
		id, ok := resp.ParseInt(value)
		if !ok || id <= 0 {
			return nil, errors.New("client-id should be greater than 0")
		}
		return func(c *Client) bool { return c.ID == id }, nil
	case "type":
		return ofType(value)
	case "addr":
		return func(c *Client) bool { return c.RemoteAddr() == string(value) }, nil
	case "laddr":
		return func(c *Client) bool { return c.LocalAddr() == string(value) }, nil
	case "user":
		user := r.Service().users.User(string(value))
		if user == nil {
			return nil, fmt.Errorf("No such user '%.128s'", value)
		}
		return func(c *Client) bool { return c.user == user }, nil
	case "skipme":
		if skip := resp.Is(value, "yes"); skip || resp.Is(value, "no") {
			return func(c *Client) bool { return !skip || c != r.Client }, nil
		}
	}
	return nil, errSyntax
}

// kill closes the clients that pass every filter, and counts them.
func kill(s *Service, filters ...clientFilter) (killed int) {
	for _, c := range s.visibleClients() {
		if !slices.ContainsFunc(filters, func(passes clientFilter) bool { return !passes(c) }) {
			c.Close()
			killed++
		}
	}
	return killed
}
