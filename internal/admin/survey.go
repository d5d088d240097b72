package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/picket-ha/picket/internal/overview"
)

// surveyTimeout is how long an agent has to describe a group, which takes it no work.
const surveyTimeout = 2 * time.Second

// Survey is a group as the target sees it, and what each of its agents says.
type Survey struct {
	overview.Group
	// Agents starts with the target.
	Agents []Opinion `json:"agents"`
	Health Health    `json:"health"`
}

// Opinion is one agent's word on a group.
type Opinion struct {
	Addr string `json:"addr"`
	// Error is why it could not be asked, in which case the rest is empty.
	Error  string `json:"error,omitempty"`
	Master string `json:"master,omitempty"`
	Epoch  uint64 `json:"epoch"`
	Down   bool   `json:"down"`
	// Disagrees means that it differs from the target on who is master, or on
	// whether that is down.
	Disagrees   bool          `json:"disagrees"`
	Maintenance time.Duration `json:"maintenance_ns"`
	// Redis means that it is Redis Sentinel, which knows nothing of maintenance.
	Redis bool `json:"redis_sentinel,omitempty"`

	failovers []overview.Failover
}

// Health sums a Survey up.
type Health string

// The states of health, from best to worst.
const (
	Healthy Health = "ok"
	// Degraded has a master, but could not replace it, or its agents disagree.
	Degraded Health = "degraded"
	NoMaster Health = "down"
)

// Surveys covers each master that the target stands for.
func (c *Client) Surveys(ctx context.Context) ([]Survey, error) {
	asking, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	names, err := c.names(asking)
	if err == nil && len(names) == 0 {
		err = errors.New("it monitors no master")
	}
	if err != nil {
		return nil, c.wrap(err)
	}
	surveys := make([]Survey, len(names))
	for i, name := range names {
		if surveys[i], err = c.survey(ctx, name, true); err != nil {
			return nil, err
		}
	}
	return surveys, nil
}

// survey asks the target and its peers. Those that it holds to be down are asked
// only if thorough, since each may cost the whole timeout.
func (c *Client) survey(ctx context.Context, name string, thorough bool) (s Survey, err error) {
	if s.Group, err = c.overview(ctx, name); err != nil {
		return s, err
	}
	s.Agents = make([]Opinion, 1+len(s.Peers))
	s.Agents[0] = opinionOf(c.target.Addr, &s.Group)
	var asking sync.WaitGroup
	for i, p := range s.Peers {
		if peer := c.peer(p.Addr); p.Up || thorough {
			asking.Go(func() { s.Agents[1+i] = peer.opinion(ctx, name) })
		} else {
			s.Agents[1+i] = Opinion{Addr: p.Addr, Error: "it is down"}
		}
	}
	asking.Wait()
	s.judge()
	return s, nil
}

func (s *Survey) judge() {
	for i := range s.Agents {
		o := &s.Agents[i]
		o.Disagrees = o.Error == "" && (o.Master != s.Master || o.Down != s.Down)
	}
	switch {
	case s.Down:
		s.Health = NoMaster
	case !s.Ready || slices.ContainsFunc(s.Agents, func(o Opinion) bool { return o.Disagrees }):
		s.Health = Degraded
	default:
		s.Health = Healthy
	}
}

// peer connects to another agent with the target's credentials, as agents do.
func (c *Client) peer(addr string) *Client {
	if c.peers[addr] == nil {
		target := c.target
		target.Addr = addr
		c.peers[addr] = New(target)
	}
	return c.peers[addr]
}

var errNotPicket = errors.New("it is not a Picket agent")

func (c *Client) overview(ctx context.Context, name string) (g overview.Group, err error) {
	ctx, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	reply, err := c.ask(ctx, name, "OVERVIEW")
	switch {
	case err == nil:
		return g, c.wrap(json.Unmarshal([]byte(reply), &g))
	case !IsDataNode(err) && strings.Contains(strings.ToLower(err.Error()), "err unknown "):
		return g, c.wrap(errNotPicket)
	default:
		return g, err
	}
}

func opinionOf(addr string, g *overview.Group) Opinion {
	return Opinion{Addr: addr, Master: g.Master, Epoch: g.Epoch, Down: g.Down, Maintenance: g.Maintenance, failovers: g.Failovers}
}

func (c *Client) opinion(ctx context.Context, name string) Opinion {
	g, err := c.overview(ctx, name)
	if errors.Is(err, errNotPicket) {
		return c.redisOpinion(ctx, name)
	}
	if err != nil {
		return Opinion{Addr: c.target.Addr, Error: brief(errors.Unwrap(err))}
	}
	return opinionOf(c.target.Addr, &g)
}

func (c *Client) redisOpinion(ctx context.Context, name string) Opinion {
	ctx, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	fields, err := c.agent.Master(ctx, name).Result()
	if err != nil {
		return Opinion{Addr: c.target.Addr, Error: brief(err)}
	}
	epoch, _ := strconv.ParseUint(fields["config-epoch"], 10, 64)
	return Opinion{
		Addr: c.target.Addr, Master: net.JoinHostPort(fields["ip"], fields["port"]), Epoch: epoch,
		Down: strings.Contains(fields["flags"], "s_down"), Redis: true,
	}
}

// brief leaves out the addresses that a network error repeats.
func brief(err error) string {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return fmt.Sprint(err)
}
