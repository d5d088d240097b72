package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/picket-ha/picket/internal/subprocess"
)

// Command says how to start a process.
type Command struct {
	// Args begins with the program.
	Args []string
	// Dir is the working directory; by default a new, empty one.
	Dir string
	// Env adds NAME=value pairs to the test's environment, from which any
	// PICKET_* variable has been removed.
	Env []string
}

// Process is a program that a test started. A change to its Command takes
// effect at the next Restart.
type Process struct {
	Command
	t       testing.TB
	logPath string
	child   *subprocess.Process
}

// goCrash matches the first line of a Go program's crash or race report.
var goCrash = regexp.MustCompile(`(?m)^(panic: |fatal error: |WARNING: DATA RACE)`)

// Start runs a program until the test ends. If it is a Go program, a panic or
// a data race in it fails the test.
func Start(t testing.TB, c Command) *Process {
	t.Helper()
	if c.Dir == "" {
		c.Dir = t.TempDir()
	}
	p := &Process{Command: c, t: t, logPath: filepath.Join(t.TempDir(), "output")}
	p.launch()
	t.Cleanup(p.finish)
	return p
}

// Run runs a program to its end and returns all its output and its exit code.
func Run(t testing.TB, args ...string) (output string, code int) {
	t.Helper()
	p := Start(t, Command{Args: args})
	code = p.Wait()
	return p.Log(), code
}

func (p *Process) launch() {
	p.t.Helper()
	cmd := exec.Command(p.Args[0], p.Args[1:]...)
	cmd.Dir = p.Dir
	inherited := slices.DeleteFunc(cmd.Environ(), func(v string) bool { return strings.HasPrefix(v, "PICKET_") })
	// The race detector would otherwise delay every exit by a second.
	cmd.Env = slices.Concat(inherited, []string{"GORACE=atexit_sleep_ms=0"}, p.Env)
	child, err := subprocess.Start(cmd, p.logPath)
	must(p.t, err)
	p.child = child
}

func (p *Process) finish() {
	p.Kill()
	log := p.Log()
	if at := goCrash.FindStringIndex(log); at != nil {
		p.t.Errorf("%s crashed:\n%.8000s", p, log[at[0]:])
	}
	if p.t.Failed() {
		const shown = 100
		lines := strings.SplitAfter(log, "\n")
		p.t.Logf("last output of %s:\n%s", p, strings.Join(lines[max(0, len(lines)-shown):], ""))
	}
}

func (p *Process) String() string {
	return strings.Join(append([]string{filepath.Base(p.Args[0])}, p.Args[1:]...), " ")
}

// PID is the id of the latest run.
func (p *Process) PID() int { return p.child.PID() }

// Exited reports whether the latest run has ended.
func (p *Process) Exited() bool { return p.child.Exited() }

// Signal sends a signal and does not wait.
func (p *Process) Signal(sig syscall.Signal) { p.child.Signal(sig) }

// Freeze suspends the process, leaving its sockets open.
func (p *Process) Freeze() { p.Signal(syscall.SIGSTOP) }

// Resume undoes Freeze.
func (p *Process) Resume() { p.Signal(syscall.SIGCONT) }

// Kill is a crash: it sends SIGKILL and waits.
func (p *Process) Kill() { p.child.Kill() }

// Stop is a clean shutdown: it sends SIGTERM and returns the exit code.
func (p *Process) Stop() int {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Wait returns the exit code, which is -1 after death by a signal.
func (p *Process) Wait() int {
	p.t.Helper()
	Until(p.t, p.String()+" exits", p.Exited)
	return p.child.State().ExitCode()
}

// Restart kills the process if it is running, and starts it again.
func (p *Process) Restart() {
	p.t.Helper()
	p.Kill()
	p.launch()
}

// Log is the standard output and error of all runs so far.
func (p *Process) Log() string {
	log, err := os.ReadFile(p.logPath)
	if err != nil {
		p.t.Error(err)
	}
	return string(log)
}

// WaitLog waits until Log contains text.
func (p *Process) WaitLog(text string) {
	p.t.Helper()
	p.await("prints "+text, func() bool { return strings.Contains(p.Log(), text) })
}

// await polls cond, but gives up as soon as the process is gone.
func (p *Process) await(what string, cond func() bool) {
	p.t.Helper()
	Until(p.t, p.String()+" "+what, func() bool {
		p.t.Helper()
		exited := p.Exited()
		if cond() {
			return true
		}
		if exited {
			p.t.Fatalf("%s ended (%v) while the test waited until it %s", p, p.child.State(), what)
		}
		return false
	})
}
