package protocol_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/group/protocol"
)

// The simulator's nodes keep their settings. This one's appendfsync becomes
// always while it runs, and then something else again.
func TestStateFileClaimsNoMoreThanTheDiskHolds(t *testing.T) {
	t.Parallel()
	id := strings.Repeat("a", 40)
	node := control.Status{Offset: 100, Marker: fmt.Appendf(nil, `{"format": 1, "group": %[1]q, "epoch": 1, "master": %[1]q,
		"lease_ns": 1000000000, "roster": [{"id": %[1]q, "node": "127.0.0.1:1", "agent": "127.0.0.1:2"},
		{"id": %[2]q, "node": "127.0.0.1:3", "agent": "127.0.0.1:4"}]}`, id, strings.Repeat("b", 40))}
	marker, err := protocol.DecodeMarker(node.Marker)
	if err != nil {
		t.Fatal(err)
	}
	file := protocol.State{ID: protocol.ID(id), Epoch: 1, Marker: marker, Stopped: election.Position{Epoch: 1, Offset: 100}}
	m := protocol.New(file, protocol.Settings{Node: "127.0.0.1:1", Agent: "127.0.0.1:2", Size: 2}, rand.New(rand.NewPCG(1, 1)))

	var now time.Duration
	want := func(when string, synced bool, saveErr error) {
		t.Helper()
		now += time.Second
		effects := m.Step(now, &node, nil)
		for ; effects.Save != nil; effects = m.Step(now, &node, protocol.Saved{Err: saveErr}) {
			if (file.Synced || effects.Save.Synced) && !effects.Vouch {
				t.Errorf("%s, the node is free to acknowledge during a save", when)
			}
			if saveErr == nil {
				file = *effects.Save
			}
		}
		if file.Synced != synced || effects.Vouch != synced {
			t.Errorf("%s, Synced is %v and Vouch %v, want %v", when, file.Synced, effects.Vouch, synced)
		}
	}
	want("at the start", false, nil)
	node.Durable, node.OnDisk = true, 40
	want("while earlier writes are not synced", false, nil)
	node.Offset, node.OnDisk = 150, 100
	want("once they are", true, nil)
	node.Offset, node.OnDisk = 900, 0
	want("after a full sync", true, nil)
	node.Durable = false
	want("while the claim cannot be withdrawn", true, errors.New("the disk is full"))
	want("once it has been", false, nil)
}
