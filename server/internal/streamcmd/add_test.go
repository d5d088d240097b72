package streamcmd

import (
	"slices"
	"testing"
)

// Sending such an entry to a server would take gigabytes.
func TestAnEntryHoldsAGigabyteAtMost(t *testing.T) {
	fields := slices.Repeat([][]byte{make([]byte, 1<<20)}, 1<<10)
	if !storable(fields) {
		t.Error("an entry at the limit is refused")
	}
	if storable(append(fields, []byte("f"), nil)) {
		t.Error("an entry past the limit is accepted")
	}
}
