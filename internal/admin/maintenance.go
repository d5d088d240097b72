package admin

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/picket-ha/picket/internal/overview"
)

// spreadTimeout is how long the agents have to hear of maintenance.
const spreadTimeout = 10 * time.Second

// Maintain suspends automatic failover for a time, or resumes it if that is zero.
// It returns once every Picket agent that answers has heard.
func (c *Client) Maintain(ctx context.Context, length time.Duration, out io.Writer) error {
	s, err := c.begin(ctx)
	if err != nil {
		return err
	}
	if _, err := c.ask(ctx, s.Name, "MAINTENANCE", length.Milliseconds()); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, spreadTimeout)
	defer cancel()
	s, err = c.await(ctx, s.Name, func(s *Survey) (pending, failure error) {
		for _, o := range s.Agents {
			apart := (o.Maintenance - s.Maintenance).Abs()
			if o.Error == "" && !o.Redis && ((o.Maintenance > 0) != (s.Maintenance > 0) || apart > 2*surveyTimeout) {
				return fmt.Errorf("the agent at %s has not heard of it", o.Addr), nil
			}
		}
		return nil, nil
	})
	if err != nil {
		return err
	}
	name := printable(s.Name)
	if length == 0 {
		fmt.Fprintf(out, "Automatic failover of %s is on.\n", name)
	} else {
		fmt.Fprintf(out, "Automatic failover of %s is suspended for %v, until %s.\n", name, length, time.Now().Add(s.Maintenance).Format(timeLayout))
	}
	unaware := 0
	for _, o := range s.Agents {
		switch {
		case o.Error != "":
			fmt.Fprintf(out, "The agent at %s could not be asked (%s). It will hear from the others.\n", o.Addr, printable(o.Error))
		case o.Redis:
			unaware++
		}
	}
	if length > 0 && s.Kind != overview.Formed && unaware >= s.VotesNeeded {
		return fmt.Errorf("%d of the agents are Redis Sentinels, which are enough to fail over all the same", unaware)
	}
	return nil
}
