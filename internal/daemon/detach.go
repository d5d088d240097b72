package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// A Go program cannot fork, so it goes into the background by starting itself
// again. The new process says through a pipe whether it is listening, which
// lets the command fail when the server does.
const (
	// parentVariable marks the new process.
	parentVariable = "_PICKET_DETACHED"
	parentFD       = 3
	started        = "\x00"
)

func detach(stdin []byte) error {
	program, err := os.Executable()
	if err != nil {
		return fmt.Errorf("daemonize: %w", err)
	}
	reports, pipe, err := os.Pipe()
	if err != nil {
		return fmt.Errorf("daemonize: %w", err)
	}
	defer func() { _ = reports.Close() }()
	child := &exec.Cmd{
		Path:        program,
		Args:        os.Args,
		Env:         append(os.Environ(), parentVariable+"=1"),
		Stdin:       bytes.NewReader(stdin),
		ExtraFiles:  []*os.File{pipe},
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	err = child.Start()
	_ = pipe.Close()
	if err != nil {
		return fmt.Errorf("daemonize: %w", err)
	}

	switch report, _ := io.ReadAll(reports); string(report) {
	case started:
		return nil
	case "":
		return fmt.Errorf("the background process ended before it was listening: %w", child.Wait())
	default:
		_ = child.Wait() // The report says more.
		return errors.New(string(report))
	}
}

// parent is the process that waits in detach.
type parent struct{ pipe *os.File }

// findParent returns nil if no process waits for this one.
func findParent() *parent {
	if os.Getenv(parentVariable) == "" {
		return nil
	}
	_ = os.Unsetenv(parentVariable)
	return &parent{os.NewFile(parentFD, "parent")}
}

// report lets the parent go. Only the first call counts.
func (p *parent) report(err error) {
	if p == nil || p.pipe == nil {
		return
	}
	report := started
	if err != nil {
		report = err.Error()
	}
	// If the parent has gone, nobody needs the report.
	_, _ = p.pipe.WriteString(report)
	_ = p.pipe.Close()
	p.pipe = nil
}

// closeInheritedOnExec keeps whatever the launcher left open from reaching
// scripts and the background process. Go opens its own files that way already.
func closeInheritedOnExec() {
	entries, _ := os.ReadDir("/dev/fd") // Without it there is no list to be had.
	for _, entry := range entries {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
		}
	}
}
