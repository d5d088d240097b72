package group

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/group/protocol"
	"github.com/picket-ha/picket/internal/testkit"
)

func TestVersion1Opens(t *testing.T) {
	roster := []protocol.Peer{
		{ID: "a0870c08d6c6c9acecce83907f4e69387d1440de", Node: "127.0.0.1:17001", Agent: "127.0.0.1:17101"},
		{ID: "d007957ff681acbf997ee6855ba92947a738db8a", Node: "127.0.0.1:17002", Agent: "127.0.0.1:17102"},
		{ID: "de6006633c05e3bfd2f4800e5fedb06650792341", Node: "127.0.0.1:17003", Agent: "127.0.0.1:17103"},
	}
	want := storedState{1, "mymaster", protocol.State{
		ID: roster[0].ID, Epoch: 2, Stopped: election.Position{Epoch: 2, Offset: 1505},
		Marker: &protocol.Marker{
			Group: "3489d86edd0eeb33dd30df709ec10850e0f35d8b", Version: protocol.Version{Epoch: 2},
			Master: roster[0].ID, Lease: time.Second, Roster: roster,
		},
	}}
	if got, err := (stateFile{path: "testdata/state-v1.json"}).open(); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("the state is %+v, %v", got, err)
	}
	got, err := protocol.DecodeMarker([]byte(testkit.ReadFile(t, "testdata/marker-v1.json")))
	if err != nil || !reflect.DeepEqual(got, want.Marker) {
		t.Errorf("the marker is %+v, %v", got, err)
	}
}

func TestDamagedStateIsRefusedAndKept(t *testing.T) {
	good := testkit.ReadFile(t, "testdata/state-v1.json")
	for cause, content := range map[string]string{
		"unexpected end":      good[:len(good)/2],
		"invalid character":   "\x00\x00\x00",
		"format 2 is not":     strings.Replace(good, `"format": 1`, `"format": 2`, 1),
		"hexadecimal digits":  strings.Replace(good, "a0870c08", "", 1),
		"in the roster twice": strings.Replace(good, "d007957ff681acbf997ee6855ba92947a738db8a", "de6006633c05e3bfd2f4800e5fedb06650792341", 1),
	} {
		path := testkit.WriteFile(t, t.TempDir(), "state.json", content)
		_, err := stateFile{path: path}.open()
		if err == nil || !testkit.Matches(err.Error(), "..."+filepath.Base(path)+"..."+cause+"...") {
			t.Errorf("got %v, want %q", err, cause)
		}
		if testkit.ReadFile(t, path) != content {
			t.Errorf("%s: the file has changed", cause)
		}
	}
}

func FuzzState(f *testing.F) {
	f.Add(testkit.ReadFile(f, "testdata/state-v1.json"))
	f.Add(testkit.ReadFile(f, "testdata/marker-v1.json"))
	f.Fuzz(func(t *testing.T, content string) {
		stored, err := decodeState([]byte(content))
		if err != nil {
			return
		}
		machine := protocol.New(stored.State, protocol.Settings{Node: "127.0.0.1:1", Agent: "127.0.0.1:2", Size: 3}, newRand())
		node := &control.Status{Marker: []byte(content)}
		machine.Step(0, node, nil)
		machine.Step(time.Hour, node, nil)
		machine.View()
		if err := machine.Stop(node).Validate(); err != nil {
			t.Errorf("the state that it would save does not load: %v", err)
		}
	})
}
