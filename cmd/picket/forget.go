package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/admin"
)

func newForget() *cobra.Command {
	return new(targetFlags).run(&cobra.Command{
		Use:   "forget MEMBER",
		Short: "Remove a stopped member from its group for good",
		Long: `Remove a stopped member from its group for good, so that it no longer counts
toward a majority. MEMBER is its id, its data address or its sentinel address.`,
		Example: "  picket forget host3:6379 --agent host1:26379",
		Args:    oneArgument("the member's id or address"),
	}, func(cmd *cobra.Command, agent *admin.Client, args []string) error {
		if err := agent.Forget(cmd.Context(), args[0]); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s is no longer a member.\n", args[0])
		return nil
	})
}
