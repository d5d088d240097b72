// Package admin is an operator's connection to an agent, and through it to the
// others. Each request is sent once, and its error names the agent.
package admin

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"

	"github.com/picket-ha/picket/internal/group"
)

// timeout leaves room for requests that wait on other members.
const timeout = 30 * time.Second

// Target says how to reach an agent.
type Target struct {
	// Addr is the address of its sentinel port.
	Addr           string
	User, Password string
	TLS            *tls.Config
	// Name is the group's master name. It may be empty if the agent monitors
	// only one.
	Name string
}

// Client talks to one agent. It connects when first used, and serves one goroutine.
type Client struct {
	target Target
	agent  *redis.SentinelClient
	// peers are the other agents that surveys have asked, by address.
	peers map[string]*Client
}

// New returns a client, which the caller must Close.
func New(t Target) *Client {
	return &Client{target: t, peers: map[string]*Client{}, agent: redis.NewSentinelClient(&redis.Options{
		Addr: t.Addr, Username: t.User, Password: t.Password, TLSConfig: t.TLS,
		MaxRetries: -1, DialerRetries: 1, ReadTimeout: timeout, ContextTimeoutEnabled: true,
		Protocol: 2, DisableIdentity: true,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	})}
}

// Close ends the connections.
func (c *Client) Close() {
	_ = c.agent.Close()
	for _, peer := range c.peers {
		peer.Close()
	}
}

// Status is the group as this member sees it.
func (c *Client) Status(ctx context.Context) (status group.Status, err error) {
	name, err := c.name(ctx)
	if err != nil {
		return status, err
	}
	reply, err := c.ask(ctx, name, "GROUP")
	if err != nil {
		return status, err
	}
	return status, c.wrap(json.Unmarshal([]byte(reply), &status))
}

// Forget removes a member from the roster for good. member is its id, its data
// address or its sentinel address.
func (c *Client) Forget(ctx context.Context, member string) error {
	name, err := c.name(ctx)
	if err != nil {
		return err
	}
	g, err := c.overview(ctx, name)
	if err != nil {
		return err
	}
	_, err = c.ask(ctx, name, "FORGET", spelledAs(ctx, &g, member))
	return err
}

// Subscribe returns the agent's events on the given channels. The caller must
// close the subscription.
func (c *Client) Subscribe(ctx context.Context, channels ...string) (*redis.PubSub, error) {
	events := c.agent.Subscribe(ctx, channels...)
	if _, err := events.Receive(ctx); err != nil {
		_ = events.Close()
		return nil, c.wrap(err)
	}
	return events, nil
}

// ask sends a SENTINEL subcommand about the master of that name.
func (c *Client) ask(ctx context.Context, name, subcommand string, args ...any) (string, error) {
	cmd := redis.NewStringCmd(ctx, append([]any{"SENTINEL", subcommand, name}, args...)...)
	err := c.agent.Process(ctx, cmd)
	return cmd.Val(), c.wrap(err)
}

func (c *Client) name(ctx context.Context) (string, error) {
	names, err := c.names(ctx)
	if err != nil {
		return "", c.wrap(err)
	}
	if len(names) != 1 {
		return "", c.wrap(fmt.Errorf("it monitors %q: choose one with --name", names))
	}
	return names[0], nil
}

// names lists the masters that the target stands for.
func (c *Client) names(ctx context.Context) ([]string, error) {
	if c.target.Name != "" {
		return []string{c.target.Name}, nil
	}
	masters := redis.NewMapStringStringSliceCmd(ctx, "SENTINEL", "MASTERS")
	if err := c.agent.Process(ctx, masters); err != nil {
		return nil, err
	}
	var names []string
	for _, master := range masters.Val() {
		names = append(names, master["name"])
	}
	return names, nil
}

func (c *Client) wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("agent at %s: %w", c.target.Addr, err)
}
