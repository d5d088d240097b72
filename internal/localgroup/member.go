package localgroup

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/admin"
	"github.com/picket-ha/picket/internal/group"
	"github.com/picket-ha/picket/internal/subprocess"
)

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
