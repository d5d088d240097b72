package daemon

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestEachJumpOfTheClockIsReportedOnce(t *testing.T) {
	var out strings.Builder
	var clock wallClock
	for _, skew := range []time.Duration{0, time.Second / 2, time.Second, time.Hour + time.Second, time.Hour + time.Second, time.Second} {
		clock.note(slog.New(slog.NewTextHandler(&out, nil)), skew)
	}
	if log := out.String(); strings.Count(log, "\n") != 2 || !testkit.Matches(log, "...by=1h0m0s...by=-1h0m0s...") {
		t.Errorf("the log is:\n%s", log)
	}
}
