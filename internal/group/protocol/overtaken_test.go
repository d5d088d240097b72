package protocol_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/group/protocol"
)

// The simulator seldom brings a promotion and news of a later master together.
// Two masters of one epoch can come of FORCE.
func TestNobodyReignsUnderAnothersMarker(t *testing.T) {
	t.Parallel()
	self := protocol.Peer{ID: protocol.ID(strings.Repeat("a", 40)), Node: "127.0.0.1:1", Agent: "127.0.0.1:2"}
	other := protocol.Peer{ID: protocol.ID(strings.Repeat("b", 40)), Node: "127.0.0.1:3", Agent: "127.0.0.1:4"}
	marker := func(epoch election.Epoch, master protocol.Peer) *protocol.Marker {
		return &protocol.Marker{
			Group: self.ID, Version: protocol.Version{Epoch: epoch}, Master: master.ID, Lease: time.Second, Roster: []protocol.Peer{self, other},
		}
	}
	first, round := marker(1, other), protocol.Round{Epoch: 2, Nonce: 1}
	encoded, err := json.Marshal(first)
	if err != nil {
		t.Fatal(err)
	}
	node := &control.Status{Offset: 100, Marker: fmt.Appendf(nil, `{"format": 1, %s`, encoded[1:])}
	fence := &protocol.Message{From: other, Epoch: 2, Marker: first, Fence: &protocol.Fence{Round: round}}
	promote := &protocol.Message{From: other, Epoch: 2, Marker: first, Promote: &protocol.Promote{Round: round, Marker: marker(2, self)}}
	news := func(epoch election.Epoch) *protocol.Message {
		return &protocol.Message{From: other, Epoch: epoch, Marker: marker(epoch, other)}
	}

	for _, c := range []struct {
		name   string
		inbox  []*protocol.Message
		reigns bool
	}{
		{"old news", []*protocol.Message{fence, news(1), promote, news(1)}, true},
		{"a later master before the promotion", []*protocol.Message{fence, news(3), promote}, false},
		{"a later master after it", []*protocol.Message{fence, promote, news(3)}, false},
		{"a rival before the promotion", []*protocol.Message{fence, news(2), promote}, false},
		{"a rival after it", []*protocol.Message{fence, promote, news(2)}, false},
	} {
		m := protocol.New(protocol.State{ID: self.ID, Epoch: 1, Marker: first},
			protocol.Settings{Node: self.Node, Agent: self.Agent, Size: 2}, rand.New(rand.NewPCG(1, 1)))
		for _, msg := range c.inbox {
			for effects := m.Step(time.Second, node, msg); effects.Save != nil; {
				effects = m.Step(time.Second, node, protocol.Saved{})
			}
		}
		if why := m.View().Obstacle; strings.Contains(why, "waiting for a majority to sync") != c.reigns {
			t.Errorf("%s: %s", c.name, why)
		}
	}
}
