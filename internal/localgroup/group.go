package localgroup

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/group"
)

// Name is the master name that clients ask for.
const Name = "mymaster"

// Group is three "picket run" processes.
type Group struct{ processes }

// Start starts the members, and does not wait for them to form a group.
func Start(downAfter time.Duration) (*Group, error) {
	dir, err := os.MkdirTemp("", "picket-")
	if err != nil {
		return nil, err
	}
	g := &Group{processes{Dir: dir}}
	if err := g.start(downAfter); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

func (g *Group) start(downAfter time.Duration) error {
	for _, label := range []string{"A", "B", "C"} {
		var port, sentinelPort, httpPort string
		if err := g.reservePorts(&port, &sentinelPort, &httpPort); err != nil {
			return err
		}
		dir, httpAddr := filepath.Join(g.Dir, label), net.JoinHostPort(host, httpPort)
		g.Members = append(g.Members, &Member{
			Label: label, Addr: net.JoinHostPort(host, port), SentinelAddr: net.JoinHostPort(host, sentinelPort), Page: "http://" + httpAddr + "/",
			args:    []string{"run", "--bind", host, "--port", port, "--sentinel-port", sentinelPort, "--http", httpAddr, "--dir", dir},
			logPath: dir + ".log",
		})
	}
	for _, m := range g.Members {
		m.args = append(m.args, "--name", Name, "--down-after", downAfter.String(), "--join", strings.Join(g.Sentinels(), ","))
		if err := m.Start(); err != nil {
			return err
		}
	}
	return nil
}

// Sentinels lists the members' sentinel addresses.
func (g *Group) Sentinels() []string {
	addrs := make([]string, len(g.Members))
	for i, m := range g.Members {
		addrs[i] = m.SentinelAddr
	}
	return addrs
}

// Master returns the member that says it is serving, or nil.
func (g *Group) Master(ctx context.Context) *Member {
	for _, m := range g.Members {
		if status, err := m.status(ctx); err == nil && status.Role == group.RoleMaster && status.Current {
			return m
		}
	}
	return nil
}

// Whole returns the master if all three follow it and could lose any one of
// them, and otherwise the reason why not.
func (g *Group) Whole(ctx context.Context) (master *Member, reason error) {
	for _, m := range g.Members {
		status, err := m.status(ctx)
		switch {
		case err != nil:
			return nil, err
		case !status.Ready:
			return nil, fmt.Errorf("member %s says: %s", m.Label, status.Reason)
		case !status.Current || status.Voters < len(g.Members):
			return nil, errors.New("not every member has caught up")
		case master != nil && master.Addr != status.Master:
			return nil, errors.New("the members name different masters")
		}
		master = g.At(status.Master)
	}
	return master, nil
}

// AwaitWhole waits until all three serve the same master and could lose any
// one of them, and returns that master. It gives up if one exits.
func (g *Group) AwaitWhole(ctx context.Context) (master *Member, err error) {
	err = g.await(ctx, func() (reason error) {
		master, reason = g.Whole(ctx)
		return reason
	})
	return master, err
}
