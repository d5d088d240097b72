package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/admin"
)

const (
	watchInterval = time.Second
	clearScreen   = "\x1b[H\x1b[2J"
)

// report is what "picket status" finds. Each kind of thing that it can describe
// has a field.
type report struct {
	At      time.Time            `json:"at"`
	Groups  []admin.Survey       `json:"groups,omitempty"`
	Cluster *admin.ClusterSurvey `json:"cluster,omitempty"`
	// Error is why a round of --watch found nothing.
	Error string `json:"error,omitempty"`
}

func newStatus() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show who the master is, and whether a failover would work now",
		Long: `Show who the master is, whether a failover would work now, what each agent says,
and the last failovers. Given a node of a cluster, show its shards and slots.

The exit code is 0 if all is well; 1 if the agent could not be asked; 2 if there
is a master but it could not be replaced, or agents disagree; 3 if there is none.`,
		Example: "  picket status --agent host1:26379\n  picket status --json | jq -r '.groups[0].master'",
		Args:    cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print one line of JSON")
	watch := cmd.Flags().Bool("watch", false, "repeat every second until Ctrl-C")
	return new(targetFlags).run(cmd, func(cmd *cobra.Command, agent *admin.Client, _ []string) error {
		if *watch {
			return watchStatus(cmd.Context(), agent, cmd.OutOrStdout(), *asJSON)
		}
		r, err := survey(cmd.Context(), agent)
		if err != nil {
			return err
		}
		if err := r.print(cmd.OutOrStdout(), *asJSON); err != nil {
			return err
		}
		return r.verdict()
	})
}

// survey takes a target that turns out to be a data node for one of a cluster.
func survey(ctx context.Context, target *admin.Client) (r report, err error) {
	if r.Groups, err = target.Surveys(ctx); admin.IsDataNode(err) {
		if r.Cluster, err = target.Cluster(ctx); err != nil {
			err = fmt.Errorf("the address is neither an agent's nor that of a node of a Picket cluster: %w", err)
		}
	}
	r.At = time.Now()
	return r, err
}

// watchStatus outlasts an agent that stops answering, which is when it is needed.
func watchStatus(ctx context.Context, agent *admin.Client, out io.Writer, asJSON bool) error {
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	for ctx.Err() == nil {
		r, err := survey(context.WithoutCancel(ctx), agent)
		if err != nil {
			r.Error = err.Error()
		}
		var screen bytes.Buffer
		if !asJSON {
			fmt.Fprintf(&screen, "%s%s\n\n", pageBreak(out), r.At.Format(time.DateTime))
		}
		if err := r.print(&screen, asJSON); err != nil {
			return err
		}
		if _, err := screen.WriteTo(out); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-time.After(watchInterval):
		}
	}
	return nil
}

func pageBreak(out io.Writer) string {
	if file, ok := out.(*os.File); ok {
		if stat, err := file.Stat(); err == nil && stat.Mode()&os.ModeCharDevice != 0 {
			return clearScreen
		}
	}
	return "\n"
}

func (r *report) print(out io.Writer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(out).Encode(r)
	}
	if r.Error != "" {
		fmt.Fprintln(out, r.Error)
	}
	if r.Cluster != nil {
		r.Cluster.Print(out)
	}
	for i := range r.Groups {
		if i > 0 {
			fmt.Fprintln(out)
		}
		r.Groups[i].Print(out)
	}
	return nil
}

func (r *report) verdict() (verdict error) {
	var healths []admin.Health
	for _, g := range r.Groups {
		healths = append(healths, g.Health)
	}
	if r.Cluster != nil {
		healths = append(healths, r.Cluster.Health)
	}
	for _, health := range healths {
		switch health {
		case admin.NoMaster:
			return exitCodeError(3)
		case admin.Degraded:
			verdict = exitCodeError(2)
		case admin.Healthy:
		}
	}
	return verdict
}
