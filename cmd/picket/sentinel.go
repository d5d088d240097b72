package main

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/daemon"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/web"
	"github.com/picket-ha/picket/sentinel"
)

func newSentinel() *cobra.Command {
	return takeDirectives(&cobra.Command{
		Use:     "sentinel sentinel.conf [--directive value]...",
		Short:   "Run an agent alone, in place of redis-sentinel",
		Example: "  picket sentinel /etc/redis/sentinel.conf",
	}, runSentinel)
}

func runSentinel(d directives) error {
	// A bare --sentinel only chooses the mode.
	lines := slices.DeleteFunc(d.lines, func(line conf.Line) bool { return line.Name() == "sentinel" && len(line.Args()) == 0 })
	config, err := sentinel.Load(d.file, lines)
	if err != nil {
		return err
	}
	if d.file == "" && config.Settings.StateFile == "" {
		return errors.New("an agent needs a configuration file, or --state-file, to keep its votes in: picket sentinel sentinel.conf")
	}
	return daemon.Run(daemon.Options{
		Settings: config.Settings, Role: logging.Sentinel, Stdin: d.stdin,
		Start: func(log *slog.Logger) (daemon.Service, error) {
			agent, err := sentinel.Start(sentinel.Options{Config: config, Log: log})
			if err != nil {
				return nil, err
			}
			return web.Attach(agentService{agent}, config.Settings.HTTPAddr, log, web.Agent(agent))
		},
	})
}

type agentService struct{ *sentinel.Agent }

// Ready is closed from the start: an agent has nothing to load.
func (agentService) Ready() <-chan struct{} {
	ready := make(chan struct{})
	close(ready)
	return ready
}

func (agentService) Stop(syscall.Signal) error { return nil }

func (a agentService) Close() error { return cmp.Or(a.Agent.Close(), a.Err()) }
