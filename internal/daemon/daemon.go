// Package daemon makes a service into a Unix server process: its log, its
// signals, its garbage collector, and the daemonize, pidfile and supervised
// directives. This is all process-wide state, so a program calls Run once, from main.
package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/heap"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/version"
)

// Options describe the process.
type Options struct {
	Settings *settings.Common
	Role     logging.Role
	// Stdin is what was read from standard input, for a background process to
	// read again.
	Stdin []byte
	// Start returns once the service listens.
	Start func(*slog.Logger) (control.Service, error)
}

// LoggedError is a failure to start that is in the log already.
type LoggedError struct {
	error
	// InFile means that the log is not on standard output.
	InFile bool
}

// Run returns when the service has stopped or, under daemonize, when it is
// listening in the background.
func Run(o Options) (err error) {
	closeInheritedOnExec()
	super := findSupervisor(o.Settings.Supervised)
	parent := findParent()
	if o.Settings.Daemonize && super == unsupervised && parent == nil {
		return detach(o.Stdin)
	}
	defer func() { parent.report(err) }()
	heap.Govern()

	// SIGHUP and SIGPIPE are caught and dropped. Ignoring them instead would
	// pass on to scripts.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP, syscall.SIGPIPE)
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT)

	log, logCloser, err := logging.Open(o.Settings.Logging(o.Role))
	if err != nil {
		return err
	}
	defer func() { _ = logCloser.Close() }()

	service, err := o.Start(log)
	if err != nil {
		log.Error("Cannot start: " + err.Error())
		return LoggedError{err, o.Settings.LogFile != ""}
	}
	// Only a process that got its ports may touch the file.
	defer writePIDFile(o.Settings, parent != nil, log)()
	// Tools take " PID: " in the log as the sign that the ports are open.
	log.Warn(fmt.Sprintf("Picket %s (Redis %s) is running, PID: %d", version.Picket, version.Redis, os.Getpid()))
	parent.report(nil)

	if err := serve(service, signals, super, log); err != nil {
		log.Error("Exiting: " + err.Error())
		return err
	}
	log.Warn("Picket is now ready to exit, bye bye...")
	return nil
}

var errInterrupted = errors.New("interrupted again while shutting down")

func serve(service control.Service, signals <-chan os.Signal, super supervisor, log *slog.Logger) error {
	ready, done := service.Ready(), service.Done()
	var stopping chan error // not nil during a call of Stop
	clock, tick := wallClock{began: time.Now()}, time.Tick(time.Second)
	for {
		select {
		case <-tick:
			clock.check(log)
		case <-ready:
			ready = nil
			super.ready(log)
		case sig := <-signals:
			if stopping == nil {
				log.Warn(fmt.Sprintf("Received %s, shutting down...", signalName(sig)))
				stopping = make(chan error, 1)
				go func(result chan<- error) { result <- service.Stop(sig.(syscall.Signal)) }(stopping)
			} else if sig == syscall.SIGINT {
				return errInterrupted
			}
		case err := <-stopping:
			if stopping = nil; err == nil {
				super.stopping()
				return service.Close()
			}
			log.Error("Errors trying to shut down the server, so it keeps running", "error", err)
			done = service.Done()
		case <-done:
			if stopping != nil {
				done = nil // Let Stop return first.
				continue
			}
			super.stopping()
			return service.Close()
		}
	}
}

func signalName(sig os.Signal) string {
	if sig == syscall.SIGINT {
		return "SIGINT"
	}
	return "SIGTERM"
}
