package script_test

import (
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/script"
)

// A slow start must not cost a script its runs.
func TestRuntimeCountsFromTheStart(t *testing.T) {
	warnings := make(chan machine.Notice, 8)
	runner := script.Start(t.TempDir(), func(n machine.Notice) {
		if n.Level >= logging.Warning {
			warnings <- n
		}
	})
	defer runner.Close()
	sleep := machine.Script{Path: testkit.Need(t, "sleep"), Args: []string{"3600"}}
	runner.Queue(sleep, script.Limits{MaxRuntime: time.Nanosecond, RetryDelay: time.Hour})
	if n := testkit.Receive(t, warnings); n.Event != "-script-timeout" {
		t.Errorf("got %+v", n)
	}
}
