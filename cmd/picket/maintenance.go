package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/admin"
	"github.com/picket-ha/picket/internal/maintenance"
)

func newMaintenance() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "maintenance on|off",
		Short: "Suspend automatic failover for a while",
		Long: `Suspend automatic failover for the whole group, until the time is up or it is
turned off. A master that fails meanwhile is waited for, not replaced. Switchovers
still work.`,
		Example:   "  picket maintenance on --for 30m\n  picket maintenance off",
		ValidArgs: []string{"on", "off"},
		Args:      cobra.MatchAll(oneArgument("on or off"), cobra.OnlyValidArgs),
	}
	length := cmd.Flags().Duration("for", 15*time.Minute, "how long a `time` it lasts, at most 24h")
	return new(targetFlags).run(cmd, func(cmd *cobra.Command, agent *admin.Client, args []string) error {
		switch {
		case args[0] == "off" && cmd.Flags().Changed("for"):
			return errors.New("--for goes with on, not off")
		case args[0] == "off":
			*length = 0
		case *length < time.Second || *length > maintenance.Longest:
			return fmt.Errorf("--for is %v, but must be from 1s to 24h", *length)
		}
		return agent.Maintain(cmd.Context(), *length, cmd.OutOrStdout())
	})
}
