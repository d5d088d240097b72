// Package demo shows a local group to a person at a terminal. Every figure
// that it prints is measured on the run at hand.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/picket-ha/picket/internal/localgroup"
)

// patience bounds each wait, over and above what down-after explains.
const patience = time.Minute

// withGroup runs show on a group that has formed, and cleans up after it.
func withGroup(ctx context.Context, out io.Writer, downAfter time.Duration, show func(*localgroup.Group, *localgroup.Member) error) (err error) {
	if err := checkDownAfter(downAfter); err != nil {
		return err
	}
	fmt.Fprintf(out, "Starting a group of three on loopback (down-after %v).\n\n", downAfter)
	g, err := localgroup.Start(downAfter)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, g.Close()) }()

	forming, cancel := bounded(ctx, downAfter, "the group did not form")
	defer cancel()
	master, err := g.AwaitWhole(forming)
	if err != nil {
		return err
	}
	printMembers(out, g, master)
	return show(g, master)
}

func checkDownAfter(downAfter time.Duration) error {
	if downAfter < time.Millisecond {
		return fmt.Errorf("--down-after is %v, but must be 1ms or more", downAfter)
	}
	return nil
}

func bounded(ctx context.Context, downAfter time.Duration, failure string) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, patience+3*downAfter, errors.New(failure))
}

func printMembers(out io.Writer, g *localgroup.Group, master *localgroup.Member) {
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "  MEMBER\tROLE\tDATA\tSENTINEL\tPID")
	for _, m := range g.Members {
		role := "replica"
		if m == master {
			role = "master"
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\t%d\n", m.Label, role, m.Addr, m.SentinelAddr, m.PID())
	}
	_ = table.Flush() // Terminal output.
	fmt.Fprintln(out)
}

// pause waits for d, or returns why it could not.
func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
