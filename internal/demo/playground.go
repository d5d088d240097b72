package demo

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/localgroup"
)

const watchInterval = 100 * time.Millisecond

// Playground keeps a group running until ctx ends, and reports what happens to it.
func Playground(ctx context.Context, out io.Writer, downAfter time.Duration) error {
	return withGroup(ctx, out, downAfter, func(g *localgroup.Group, master *localgroup.Member) error {
		_, port, _ := net.SplitHostPort(master.Addr)
		fmt.Fprintf(out, "Master name: %s\nSentinels:   %s\nLogs:        %s\n", localgroup.Name, strings.Join(g.Sentinels(), ","), g.Dir)
		printPages(out, g, master)
		fmt.Fprintf(out, "Try \"redis-cli -p %s\", or \"kill -9 %d\" to see a failover.\n", port, master.PID())
		fmt.Fprint(out, "Ready. Ctrl-C stops the group and deletes its data.\n\n")

		k := newKeeper(out, g.Members, downAfter)
		k.master = master
		for pause(ctx, watchInterval) == nil {
			if err := k.revive(); err != nil {
				return err
			}
			k.observe(ctx, g)
		}
		return nil
	})
}

// printPages puts the master's last, since its page goes dark when it is killed.
func printPages(out io.Writer, g *localgroup.Group, master *localgroup.Member) {
	heading := "Status page:"
	for _, m := range g.Members {
		if m != master {
			fmt.Fprintf(out, "%-12s %s (%s)\n", heading, m.Page, m.Label)
			heading = ""
		}
	}
	fmt.Fprintf(out, "%-12s %s (%s)\n\n", heading, master.Page, master.Label)
}

// keeper restarts the members that end.
type keeper struct {
	out          io.Writer
	members      []*localgroup.Member
	restartDelay time.Duration

	ended  map[*localgroup.Member]time.Time
	master *localgroup.Member
	whole  bool
}

func newKeeper(out io.Writer, members []*localgroup.Member, downAfter time.Duration) *keeper {
	return &keeper{
		out: out, members: members, whole: true,
		// A member that came straight back would hide the failover.
		restartDelay: downAfter + time.Second, ended: map[*localgroup.Member]time.Time{},
	}
}

func (k *keeper) revive() error {
	for _, m := range k.members {
		switch ended, noticed := k.ended[m]; {
		case m.Running():
		case !noticed:
			k.ended[m], k.whole = time.Now(), false
			k.say("%s has ended (%s); it starts again in %v", m.Label, m.Outcome(), k.restartDelay)
		case time.Since(ended) >= k.restartDelay:
			if err := m.Start(); err != nil {
				return err
			}
			delete(k.ended, m)
			k.say("%s is running again as process %d", m.Label, m.PID())
		}
	}
	return nil
}

func (k *keeper) observe(ctx context.Context, g *localgroup.Group) {
	if master := g.Master(ctx); master != nil && master != k.master {
		k.master = master
		k.say("%s is the master: %s, process %d", master.Label, master.Addr, master.PID())
	}
	if !k.whole {
		if _, err := g.Whole(ctx); err == nil {
			k.whole = true
			k.say("the group is whole again")
		}
	}
}

func (k *keeper) say(format string, args ...any) {
	fmt.Fprintf(k.out, "%s  %s\n", time.Now().Format("15:04:05.000"), fmt.Sprintf(format, args...))
}
