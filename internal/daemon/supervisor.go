package daemon

import (
	"log/slog"
	"os"
	"syscall"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/picket-ha/picket/internal/settings"
)

// supervisor is the init system that waits to hear from this process.
type supervisor int

const (
	unsupervised supervisor = iota
	underSystemd
	underUpstart
)

// findSupervisor believes the directive only if that init system has left its
// mark in the environment, so that one file serves by hand and as a service.
func findSupervisor(want settings.Supervisor) supervisor {
	auto := want == settings.SupervisedAuto
	switch {
	case (auto || want == settings.SupervisedUpstart) && os.Getenv("UPSTART_JOB") != "":
		return underUpstart
	case (auto || want == settings.SupervisedSystemd) && os.Getenv("NOTIFY_SOCKET") != "":
		return underSystemd
	}
	return unsupervised
}

func (s supervisor) ready(log *slog.Logger) {
	var err error
	switch s {
	case underSystemd:
		_, err = systemd.SdNotify(false, "STATUS=Ready to accept connections\n"+systemd.SdNotifyReady)
	case underUpstart:
		// Upstart's "expect stop" takes this as the sign, and resumes the process.
		err = syscall.Kill(os.Getpid(), syscall.SIGSTOP)
	}
	if err != nil {
		log.Warn("Cannot tell the supervisor that the server is ready", "error", err)
	}
}

func (s supervisor) stopping() {
	if s == underSystemd {
		_, _ = systemd.SdNotify(false, systemd.SdNotifyStopping) // It sees the exit anyway.
	}
}
