package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/demo"
)

func newDemo() *cobra.Command {
	return onLoopback(demo.Failover, &cobra.Command{
		Use:   "demo",
		Short: "Watch a failover, and see its outage and loss measured",
		Long: `Start a group of three processes on free loopback ports, write to it, kill its
master, and measure the outage and the loss. The exit code is 0 only if writing
resumed, no acknowledged write was lost and the old master came back as a
replica. Nothing is left behind.`,
	})
}

func newDev() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "dev",
		Short: "Run a group of three on this machine, to develop against",
		Long: `Run a group of three processes on free loopback ports until Ctrl-C. A member
that you kill is started again. The data is deleted at the end.

With --shards, run a cluster instead, with a master and a replica in each shard.`,
	}
	shards := cmd.Flags().Int("shards", 0, "run a cluster with this `number` of shards, from 3 to 15")
	return onLoopback(func(ctx context.Context, out io.Writer, downAfter time.Duration) error {
		if cmd.Flags().Changed("shards") {
			return demo.ClusterPlayground(ctx, out, *shards, downAfter)
		}
		return demo.Playground(ctx, out, downAfter)
	}, cmd)
}

// onLoopback makes cmd a command that runs a local group, and cleans up after
// any signal that would have ended it.
func onLoopback(run func(context.Context, io.Writer, time.Duration) error, cmd *cobra.Command) *cobra.Command {
	downAfter := cmd.Flags().Duration("down-after", time.Second, "how long a `time` of silence means a dead master")
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
		defer stop()
		// SIGPIPE is caught and dropped: a write to a dead member raises it too.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		return run(ctx, watchedOutput{cmd.OutOrStdout(), cancel}, *downAfter)
	}
	return cmd
}

// watchedOutput calls gone once its reader has left.
type watchedOutput struct {
	out  io.Writer
	gone func()
}

func (w watchedOutput) Write(p []byte) (int, error) {
	n, err := w.out.Write(p)
	if errors.Is(err, syscall.EPIPE) {
		w.gone()
	}
	return n, err
}
