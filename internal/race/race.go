// Package race tells tests whether they run under the race detector.
package race

import (
	"runtime/debug"
	"slices"
	"testing"
)

// Enabled reports whether the program was built with -race.
var Enabled = func() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}()

// SkipSerial skips, under the race detector, a long test whose work is all in one
// goroutine. It would take ten times as long there and have no race to show.
func SkipSerial(t *testing.T) {
	t.Helper()
	if Enabled {
		t.Skip("it runs without the race detector")
	}
}
