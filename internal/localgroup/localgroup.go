// Package localgroup runs a group or a cluster on this machine: processes on
// free loopback ports and in a temporary directory. Close leaves none of that
// behind. A Group or a Cluster serves one goroutine.
package localgroup

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/admin"
	"github.com/picket-ha/picket/internal/freeport"
	"github.com/picket-ha/picket/internal/group"
	"github.com/picket-ha/picket/internal/subprocess"
)

const (
	// Name is the master name that clients ask for.
	Name = "mymaster"

	host         = "127.0.0.1"
	pollInterval = 20 * time.Millisecond
)

// Group is three "picket run" processes.
type Group struct{ processes }

type processes struct {
	Members []*Member
	// Dir holds each member's data and log.
	Dir string

	ports []*freeport.Reservation
}

// Member is one process, running or not.
type Member struct {
	// Label is a letter by which to speak of it.
	Label              string
	Addr, SentinelAddr string
	// Page is the URL of its status page.
	Page string

	args    []string
	busPort string
	logPath string
	process *subprocess.Process
}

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
		for _, p := range []*string{&port, &sentinelPort, &httpPort} {
			var err error
			if *p, err = g.reservePort(); err != nil {
				return err
			}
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

func (g *processes) reservePort() (string, error) {
	r, err := freeport.Reserve()
	if err != nil {
		return "", err
	}
	g.ports = append(g.ports, r)
	return strconv.Itoa(r.Port), nil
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

// Sentinels lists the members' sentinel addresses.
func (g *Group) Sentinels() []string {
	addrs := make([]string, len(g.Members))
	for i, m := range g.Members {
		addrs[i] = m.SentinelAddr
	}
	return addrs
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

// Start starts a member that is not running, on the data that it left.
func (m *Member) Start() error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.Command(program, m.args...)
	// The settings of a real group on this machine must not reach this one.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PICKET_") })
	process, err := subprocess.Start(cmd, m.logPath)
	if err != nil {
		return fmt.Errorf("starting member %s: %w", m.Label, err)
	}
	m.process = process
	return nil
}

// Kill sends SIGKILL and waits.
func (m *Member) Kill() {
	if m.process != nil {
		m.process.Kill()
	}
}

// PID is the id of the member's latest process.
func (m *Member) PID() int { return m.process.PID() }

// Running reports whether that process has not exited.
func (m *Member) Running() bool { return !m.process.Exited() }

// Outcome says how a member that is not running ended.
func (m *Member) Outcome() string { return m.process.State().String() }

// Agent connects to the member's sentinel port. The caller must Close it.
func (m *Member) Agent() *admin.Client {
	return admin.New(admin.Target{Addr: m.SentinelAddr, Name: Name})
}

func (m *Member) status(ctx context.Context) (group.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	agent := m.Agent()
	defer agent.Close()
	return agent.Status(ctx)
}

func (m *Member) lastWords() string {
	log, err := os.ReadFile(m.logPath)
	if err != nil {
		return err.Error()
	}
	text := strings.TrimSpace(string(log))
	return text[strings.LastIndexByte(text, '\n')+1:]
}
