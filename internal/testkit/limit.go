package testkit

import (
	"fmt"
	"strconv"

	"github.com/picket-ha/picket/internal/race"
)

// Limit sets a resource limit of the running process, as prlimit(1) spells it.
func (p *Process) Limit(option string) {
	p.t.Helper()
	if output, code := Run(p.t, Need(p.t, "prlimit"), "--pid", strconv.Itoa(p.PID()), option); code != 0 {
		p.t.Fatal(output)
	}
}

// CapMemory makes the process crash, and so the test fail, if it maps more than so
// many megabytes. The race detector's own memory rules that out.
func (p *Process) CapMemory(megabytes int) {
	p.t.Helper()
	if !race.Enabled {
		p.Limit(fmt.Sprint("--data=", megabytes<<20))
	}
}
