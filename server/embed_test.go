package server_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/server"
)

func TestEmbeddedNodeLeavesTheProcessAlone(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	pidfile, logPath := filepath.Join(dir, "pid"), filepath.Join(dir, "log")
	logFile, err := os.Create(logPath)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = logFile.Close() }()

	node, err := server.Start(server.Options{
		Directives: []string{"bind 127.0.0.1", "port " + strconv.Itoa(testkit.Port(t)), "dir " + dir, "daemonize yes", "pidfile " + pidfile},
		Log:        slog.New(slog.NewTextHandler(logFile, nil)),
	})
	if err != nil {
		t.Fatal(err)
	}
	if err := node.Close(); err != nil {
		t.Error(err)
	}
	if log := testkit.ReadFile(t, logPath); !strings.Contains(log, "no effect in an embedded Picket: daemonize, pidfile") {
		t.Errorf("the log does not name the idle settings:\n%s", log)
	}
	if _, err := os.Stat(pidfile); err == nil {
		t.Error("it wrote a pidfile")
	}
}

func TestEmbeddedNodeNamesABadDirective(t *testing.T) {
	t.Parallel()
	_, err := server.Start(server.Options{Directives: []string{"port 0", "maxmemroy 1gb"}})
	if err == nil || !strings.Contains(err.Error(), "Options.Directives:2") || !strings.Contains(err.Error(), "maxmemory") {
		t.Errorf("got %v", err)
	}
}
