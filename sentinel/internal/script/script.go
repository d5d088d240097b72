// Package script runs an operator's notification and reconfiguration scripts,
// by the rules of Redis Sentinel.
//
// A script is started directly, never through a shell, in the order in which it
// was queued. One that exits with 1 or dies by a signal is tried again after a
// delay that doubles; one that runs too long is killed, with its children.
// Queueing never waits.
package script

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/sentinel/internal/machine"
)

const (
	maxQueued  = 256 // beyond it, the oldest that is not running is dropped
	maxRunning = 16
	maxRuns    = 10
)

// Limits are the times that apply to a script.
type Limits struct{ MaxRuntime, RetryDelay time.Duration }

// Job is a script that is running or waiting to.
type Job struct {
	machine.Script
	// PID is zero while it waits.
	PID int
	// Start is when it started, or when it may start.
	Start time.Time
	// Runs counts the times that it has been started.
	Runs int

	limits  Limits
	running bool
}

// Runner owns a queue of scripts. It is safe for concurrent use.
type Runner struct {
	dir    string
	notify func(machine.Notice)
	cancel context.CancelFunc
	tasks  sync.WaitGroup
	wake   chan struct{}

	mu   sync.Mutex
	jobs []*Job
}

// Start returns a Runner whose scripts run in dir. It passes its events to
// notify, holding no lock.
func Start(dir string, notify func(machine.Notice)) *Runner {
	ctx, cancel := context.WithCancel(context.Background())
	r := &Runner{dir: dir, notify: notify, cancel: cancel, wake: make(chan struct{}, 1)}
	r.tasks.Go(func() { r.dispatch(ctx) })
	return r
}

// Close kills the scripts that are running, drops the rest, and waits.
func (r *Runner) Close() {
	r.cancel()
	r.tasks.Wait()
}

// Queue adds a script.
func (r *Runner) Queue(s machine.Script, limits Limits) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.jobs = append(r.jobs, &Job{Script: s, Start: time.Now(), limits: limits})
	if len(r.jobs) > maxQueued {
		oldest := slices.IndexFunc(r.jobs, func(j *Job) bool { return !j.running })
		r.jobs = slices.Delete(r.jobs, oldest, oldest+1)
	}
	r.nudge()
}

// Jobs lists the queue, the oldest first.
func (r *Runner) Jobs() []Job {
	r.mu.Lock()
	defer r.mu.Unlock()
	jobs := make([]Job, len(r.jobs))
	for i, j := range r.jobs {
		jobs[i] = *j
	}
	return jobs
}

func (r *Runner) nudge() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

func (r *Runner) dispatch(ctx context.Context) {
	for ctx.Err() == nil {
		job, later := r.claim()
		if job != nil {
			r.launch(ctx, job)
			continue
		}
		select {
		case <-ctx.Done():
		case <-r.wake:
		case <-later:
		}
	}
}

// claim returns the first job that may start, or else a channel, perhaps nil,
// that tells when a delayed one may.
func (r *Runner) claim() (*Job, <-chan time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var next *Job
	now, running := time.Now(), 0
	for _, j := range r.jobs {
		if j.running {
			running++
		} else if next == nil || next.Start.After(now) && j.Start.Before(next.Start) {
			next = j
		}
	}
	switch {
	case next == nil || running >= maxRunning:
		return nil, nil
	case next.Start.After(now):
		return nil, time.After(next.Start.Sub(now))
	}
	next.running, next.Start = true, now
	next.Runs++
	return next, nil
}

func (r *Runner) launch(ctx context.Context, j *Job) {
	path := j.Path
	if !filepath.IsAbs(path) {
		path = filepath.Join(r.dir, path) // which also keeps PATH out of it
	}
	limited, cancel := context.WithCancel(ctx)
	cmd := exec.CommandContext(limited, path, j.Args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = r.dir, os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error {
		if ctx.Err() == nil {
			r.warn("-script-timeout", "", "%s %d", j.Path, cmd.Process.Pid)
		}
		return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
	}
	if err := cmd.Start(); err != nil {
		cancel()
		r.retire(j, false)
		r.warn("-script-error", err.Error(), "%s 0 2", j.Path) // as if it had asked for no retry
		return
	}
	limit := time.AfterFunc(j.limits.MaxRuntime, cancel)
	r.mu.Lock()
	j.PID = cmd.Process.Pid
	r.mu.Unlock()
	r.notify(machine.Notice{Level: logging.Debug, Event: "+script-child", Text: fmt.Sprint(cmd.Process.Pid)})
	r.tasks.Go(func() {
		defer cancel()
		defer limit.Stop()
		_ = cmd.Wait() // the state says more
		if ctx.Err() == nil {
			r.judge(j, cmd.ProcessState)
		}
	})
}

func (r *Runner) judge(j *Job, state *os.ProcessState) {
	code, signal := max(state.ExitCode(), 0), 0
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		signal = int(status.Signal())
	}
	r.notify(machine.Notice{Level: logging.Debug, Event: "-script-child", Text: fmt.Sprintf("%d %d %d", state.Pid(), code, signal)})
	again := (signal != 0 || code == 1) && j.Runs < maxRuns
	r.retire(j, again)
	if !again && !state.Success() {
		r.warn("-script-error", "", "%s %d %d", j.Path, signal, code)
	}
}

// retire takes a job that has ended off the queue, or schedules its next run.
func (r *Runner) retire(j *Job, again bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if again {
		const longest = 365 * 24 * time.Hour // keeps the shift from overflowing
		j.running, j.PID, j.Start = false, 0, time.Now().Add(min(j.limits.RetryDelay, longest)<<(j.Runs-1))
	} else {
		r.jobs = slices.DeleteFunc(r.jobs, func(other *Job) bool { return other == j })
	}
	r.nudge()
}

func (r *Runner) warn(event, why, format string, args ...any) {
	r.notify(machine.Notice{Level: logging.Warning, Event: event, Text: fmt.Sprintf(format, args...), Why: why})
}
