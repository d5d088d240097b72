package protocol_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/group/protocol"
	"github.com/picket-ha/picket/internal/sim"
)

// failOver forms a group and replaces its master, the same way each time. It calls
// watch with each message that is sent.
func failOver(watch func(*group, *protocol.Message)) {
	g := newGroup(sim.New(1), "")
	g.watch = watch
	for _, h := range g.hosts {
		h.start()
	}
	if g.Run(time.Second, g.whole) {
		g.master().crash()
		g.Run(2*g.downAfter, func() bool { return false })
	}
}

// A member that lies can undo the guarantees, but must not crash the others or make
// them save what they cannot load.
func FuzzMessages(f *testing.F) {
	step, seen := 0, map[[7]bool]int{}
	failOver(func(_ *group, m *protocol.Message) {
		kind := [7]bool{m.Intro != nil, m.Beat != nil, m.Answer != nil, m.Canvass != nil, m.Fence != nil, m.Report != nil, m.Promote != nil}
		if step, seen[kind] = step+1, seen[kind]+1; seen[kind]%8 == 1 {
			line, _ := json.Marshal(m)
			f.Add(step, line)
		}
	})
	f.Fuzz(func(t *testing.T, at int, line []byte) {
		forged := new(protocol.Message)
		if json.Unmarshal(line, forged) != nil || forged.Validate() != nil {
			return
		}
		var hosts []*host
		failOver(func(g *group, _ *protocol.Message) {
			if at--; at != 0 {
				return
			}
			hosts = g.hosts
			for _, h := range hosts {
				if p := h.running; p != nil {
					p.after(0, func() { p.step(forged) })
				}
			}
		})
		for _, h := range hosts {
			if err := h.disk.state.Validate(); err != nil {
				t.Errorf("%v has saved a state that does not load: %v", h, err)
			}
		}
	})
}
