// Package localgroup runs a group or a cluster on this machine: processes on
// free loopback ports and in a temporary directory. Close leaves none of that
// behind. A Group or a Cluster serves one goroutine.
package localgroup

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/picket-ha/picket/internal/freeport"
)

const (
	host         = "127.0.0.1"
	pollInterval = 20 * time.Millisecond
)

// processes is what a Group and a Cluster share.
type processes struct {
	Members []*Member
	// Dir holds each member's data and log.
	Dir string

	ports []*freeport.Reservation
}

// reservePorts fills in a free port for each, which stays reserved until Close.
func (g *processes) reservePorts(ports ...*string) error {
	for _, port := range ports {
		r, err := freeport.Reserve()
		if err != nil {
			return err
		}
		g.ports, *port = append(g.ports, r), strconv.Itoa(r.Port)
	}
	return nil
}

// Close kills the members and deletes their data.
func (g *processes) Close() error {
	for _, m := range g.Members {
		m.Kill()
	}
	for _, r := range g.ports {
		r.Release()
	}
	return os.RemoveAll(g.Dir)
}

// At returns the member with a data address, or nil.
func (g *processes) At(addr string) *Member {
	for _, m := range g.Members {
		if m.Addr == addr {
			return m
		}
	}
	return nil
}

// await polls until check gives no reason to go on, or a member exits.
func (g *processes) await(ctx context.Context, check func() error) error {
	for {
		reason := check()
		if reason == nil {
			return nil
		}
		for _, m := range g.Members {
			if !m.Running() {
				return fmt.Errorf("member %s ended (%s): %s", m.Label, m.Outcome(), m.lastWords())
			}
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", context.Cause(ctx), reason)
		case <-time.After(pollInterval):
		}
	}
}
