package logging_test

import (
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/testkit"
)

func open(t *testing.T, o logging.Options) *slog.Logger {
	t.Helper()
	log, closer, err := logging.Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = closer.Close() })
	return log
}

func TestRedisLines(t *testing.T) {
	var out strings.Builder
	log := open(t, logging.Options{Output: &out})
	derived := log.With("peer", "a b")
	log.Info("ready", "port", 6379)
	log.Log(t.Context(), logging.Verbose, "hidden")
	logging.SetRole(log, logging.Replica)
	logging.SetLevel(log, logging.Debug)
	derived.Log(t.Context(), logging.Verbose, "shown")
	log.Debug("fine")
	log.Error("one\nline \x1b[2J\xff é", "key", "a\r\nb")

	frame := regexp.MustCompile(`(?m)^\d+:(.) \d\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d\.\d{3}`)
	want := `M * ready port=6379
S - shown peer="a b"
S . fine
S # one\nline \x1b[2J\xff é key="a\r\nb"
`
	if got := frame.ReplaceAllString(out.String(), "$1"); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestJSON(t *testing.T) {
	var out strings.Builder
	open(t, logging.Options{Output: &out, JSON: true, Role: logging.Sentinel}).Warn("+sdown\n", "master", "m")
	var got struct {
		Level, Msg, Master string
		Role               string `json:"process_role"`
		PID                int
	}
	err := json.Unmarshal([]byte(out.String()), &got)
	if err != nil || got.Level != "warning" || got.Msg != "+sdown\n" || got.Master != "m" || got.Role != "X" || got.PID != os.Getpid() {
		t.Errorf("got %s (%v)", out.String(), err)
	}
}

func TestFileCanBeRotated(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	log := open(t, logging.Options{File: path})
	log.Info("before")
	if err := os.Rename(path, path+".1"); err != nil {
		t.Fatal(err)
	}
	log.Info("after")
	if old, now := testkit.ReadFile(t, path+".1"), testkit.ReadFile(t, path); !strings.HasSuffix(old, "before\n") || !strings.HasSuffix(now, "after\n") {
		t.Errorf("the files hold %q and %q", old, now)
	}
	if _, _, err := logging.Open(logging.Options{File: filepath.Join(path, "below")}); err == nil {
		t.Error("opened a log file that cannot exist")
	}
}
