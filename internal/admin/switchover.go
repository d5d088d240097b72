package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/picket-ha/picket/internal/overview"
)

// Switchover moves the master's role to a replica, or to the best if to is empty,
// and tells of each step. It returns once all that are up have followed.
func (c *Client) Switchover(ctx context.Context, to string, out io.Writer) error {
	if _, _, err := net.SplitHostPort(to); to != "" && err != nil {
		return fmt.Errorf("--to takes a replica's host:port, not %q", to)
	}
	before, err := c.begin(ctx)
	if err != nil {
		return err
	}
	var args []any
	if to != "" {
		to = spelledAs(ctx, &before.Group, to)
		host, port, _ := net.SplitHostPort(to)
		args = []any{"TO", host, port}
	}
	began := time.Now()
	say := func(format string, args ...any) {
		fmt.Fprintf(out, "%7.3fs  %s\n", time.Since(began).Seconds(), printable(fmt.Sprintf(format, args...)))
	}
	say("%s is the master of %s, in epoch %d.", before.Master, before.Name, before.Epoch)
	if _, err := c.ask(ctx, before.Name, "FAILOVER", args...); err != nil {
		return err
	}
	say("The switch has begun.")

	after, err := c.await(ctx, before.Name, func(s *Survey) (pending, failure error) { return s.switchedSince(&before) })
	if err != nil {
		return err
	}
	say("%s is the master, in epoch %d.", after.Master, after.Epoch)
	if after, err = c.await(ctx, before.Name, func(s *Survey) (pending, failure error) { return s.followed(&before), nil }); err != nil {
		return err
	}
	say("Every agent that answers names it, and the replicas follow it.")
	if last := after.Last(); last != nil && last.Epoch > before.Epoch && last.Outcome != overview.Observed {
		say("Done. The switch took %s. %s", duration(last.Took()), losses(last))
	}
	if to != "" && before.Member(to) != nil && after.Master != to {
		return fmt.Errorf("the master is %s and not %s", after.Master, to)
	}
	return nil
}

func (s *Survey) switchedSince(before *Survey) (pending, failure error) {
	if !s.Down && s.Master != before.Master {
		return nil, nil
	}
	for _, o := range s.Agents {
		i := slices.IndexFunc(before.Agents, func(old Opinion) bool { return old.Addr == o.Addr })
		if i < 0 || before.Agents[i].Error != "" || len(o.failovers) == 0 {
			continue
		}
		known, latest := before.Agents[i].failovers, o.failovers[len(o.failovers)-1]
		isNew := len(known) == 0 || latest.Number > known[len(known)-1].Number
		// A group that has lost its master on the way tries again by itself.
		if isNew && !o.Down && o.Master == before.Master {
			return nil, fmt.Errorf("%s is still the master: %s", s.Master, printable(latest.Why))
		}
	}
	return errors.New("no new master is serving"), nil
}

// followed says who has yet to follow the master, of those that could be expected to.
func (s *Survey) followed(before *Survey) error {
	for _, o := range s.Agents {
		if o.Disagrees {
			return fmt.Errorf("the agent at %s does not name %s", o.Addr, s.Master)
		}
	}
	for _, m := range s.Members {
		if old := before.Member(m.Addr); !m.Master && !m.Linked && old != nil && (old.Linked || old.Master && old.Up) {
			return fmt.Errorf("%s does not follow %s", m.Addr, s.Master)
		}
	}
	if s.Down || s.Switching {
		return errors.New("the switch is still under way")
	}
	return nil
}
