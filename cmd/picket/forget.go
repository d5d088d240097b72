package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newForget() *cobra.Command {
	var target targetFlags
	cmd := &cobra.Command{
		Use:   "forget MEMBER",
		Short: "Remove a stopped member from its group for good",
		Long: `Remove a stopped member from its group for good, so that it no longer counts
toward a majority. MEMBER is its id, its data address or its sentinel address.`,
		Example: "  picket forget host3:6379 --agent host1:26379",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			agent, err := target.connect()
			if err != nil {
				return err
			}
			defer agent.Close()
			if err := agent.Forget(cmd.Context(), args[0]); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s is no longer a member.\n", args[0])
			return nil
		},
	}
	target.define(cmd)
	return cmd
}
