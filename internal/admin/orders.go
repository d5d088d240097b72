package admin

import (
	"context"
	"fmt"
	"time"

	"github.com/picket-ha/picket/internal/overview"
)

const pollInterval = 25 * time.Millisecond

// begin surveys the one group that an order is for.
func (c *Client) begin(ctx context.Context) (Survey, error) {
	name, err := c.name(ctx)
	if err != nil {
		return Survey{}, err
	}
	s, err := c.survey(ctx, name, false)
	if err == nil && s.Kind == overview.Forming {
		err = fmt.Errorf("the group has not formed: %s", printable(s.Reason))
	}
	return s, err
}

// await surveys a group until nothing is pending, or there is a failure.
func (c *Client) await(ctx context.Context, name string, check func(*Survey) (pending, failure error)) (Survey, error) {
	for {
		s, pending := c.survey(context.WithoutCancel(ctx), name, false)
		if pending == nil {
			var failure error
			if pending, failure = check(&s); pending == nil {
				return s, failure
			}
		}
		select {
		case <-ctx.Done():
			return s, fmt.Errorf("gave up waiting: %w", pending)
		case <-time.After(pollInterval):
		}
	}
}
