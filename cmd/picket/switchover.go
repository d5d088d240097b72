package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/admin"
)

func newSwitchover() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "switchover",
		Short: "Make a replica the master, without losing a write",
		Long: `Make a replica the master. Writes are paused until it has them all. The command
returns once the agents name the new master and the replicas follow it.`,
		Example: "  picket switchover --to host2:6379 --agent host1:26379",
		Args:    cobra.NoArgs,
	}
	to := cmd.Flags().String("to", "", "the data `address` of the replica (default the best)")
	timeout := cmd.Flags().Duration("timeout", time.Minute, "how long a `time` to wait for the outcome")
	return new(targetFlags).run(cmd, func(cmd *cobra.Command, agent *admin.Client, _ []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), *timeout)
		defer cancel()
		return agent.Switchover(ctx, *to, cmd.OutOrStdout())
	})
}
