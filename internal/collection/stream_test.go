package collection

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

type loggedEntry struct {
	id   StreamID
	text string
}

func logOf(entries iter.Seq[StreamEntry]) []loggedEntry {
	var log []loggedEntry
	for entry := range entries {
		var words []string
		for name, value := range entry.Fields() {
			words = append(words, string(name), string(value))
		}
		log = append(log, loggedEntry{entry.ID, strings.Join(words, " ")})
	}
	return log
}

func appendRandomEntry(s *Stream, rng *rand.Rand) loggedEntry {
	id := StreamID{s.LastID.Ms + rng.Uint64N(2), s.LastID.Seq + 1}
	var fields [][]byte
	var words []string
	for range 1 + rng.IntN(2) {
		name, value := fmt.Sprint("f", rng.IntN(2)), strings.Repeat("v", rng.IntN(200))
		fields, words = append(fields, []byte(name), []byte(value)), append(words, name, value)
	}
	s.Append(id, fields, StreamLimits{Entries: 6, Bytes: 700})
	return loggedEntry{id, strings.Join(words, " ")}
}

func TestStreamMatchesAPlainLog(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	s, frozen := new(Stream), new(Stream)
	var log, frozenLog []loggedEntry
	for step := range 3000 {
		switch op := rng.IntN(20); {
		case op < 13 || len(log) == 0:
			log = append(log, appendRandomEntry(s, rng))
		case op < 17:
			i := rng.IntN(len(log))
			if !s.Delete(log[i].id) || s.Delete(log[i].id) {
				t.Fatalf("step %d: %v was not deleted exactly once", step, log[i].id)
			}
			log = slices.Delete(log, i, i+1)
		case op == 17:
			keep := rng.IntN(len(log))
			s.Trim(StreamTrim{ByID: true, MinID: log[keep].id})
			log = log[keep:]
		case op == 18:
			keep := rng.IntN(len(log) + 1)
			log = log[s.Trim(StreamTrim{MaxLen: int64(keep), Approximate: true}):]
			if len(log) < keep || len(log) >= keep+6 {
				t.Fatalf("step %d: trimming to about %d left %d", step, keep, len(log))
			}
		default:
			if !slices.Equal(logOf(frozen.Range(StreamID{}, MaxStreamID())), frozenLog) {
				t.Fatalf("step %d: a clone changed with its original", step)
			}
			frozen = s.Clone().(*Stream)
			frozenLog = append(slices.Clone(log), appendRandomEntry(frozen, rng))
		}
		checkStreamAgainstLog(t, s, log, rng)
	}
	if s.Trim(StreamTrim{}); s.Size() != new(Stream).Size() {
		t.Errorf("an emptied stream has size %d", s.Size())
	}
}

func checkStreamAgainstLog(t *testing.T, s *Stream, log []loggedEntry, rng *rand.Rand) {
	t.Helper()
	if got := logOf(s.Range(StreamID{}, MaxStreamID())); s.Len() != len(log) || !slices.Equal(got, log) {
		t.Fatalf("stream of length %d holds %v, want %v", s.Len(), got, log)
	}
	if len(log) == 0 {
		return
	}
	if s.FirstID() != log[0].id || s.TopID() != log[len(log)-1].id {
		t.Fatalf("ends are %v and %v in %v", s.FirstID(), s.TopID(), log)
	}
	from := rng.IntN(len(log))
	to := from + rng.IntN(len(log)-from)
	got := logOf(s.RangeBackward(log[from].id, log[to].id))
	if slices.Reverse(got); !slices.Equal(got, log[from:to+1]) {
		t.Fatalf("backward range is %v, want %v", got, log[from:to+1])
	}
}

func TestStreamGroupKeepsOneOwnerForEachDelivery(t *testing.T) {
	s := new(Stream)
	g := s.CreateGroup("g", StreamID{}, UnknownEntriesRead)
	a, b := g.CreateConsumer("a", 1), g.CreateConsumer("b", 2)
	for seq := range uint64(3) {
		g.Assign(StreamID{1, seq}, a).DeliveryCount = 7
	}
	clone := s.Clone().(*Stream)

	g.Assign(StreamID{1, 1}, b)
	g.Ack(StreamID{1, 0})
	if a.Pending().Len() != 1 || g.Pending().Get(StreamID{1, 1}).Owner() != b {
		t.Errorf("a owns %d deliveries after losing two of three", a.Pending().Len())
	}
	if g.DeleteConsumer(a); g.Pending().Len() != 1 {
		t.Errorf("%d deliveries outlive their consumer", g.Pending().Len()-1)
	}
	if s.DestroyGroup("g"); s.Size() != new(Stream).Size() {
		t.Errorf("size %d after the last group went", s.Size())
	}
	if p := clone.Group("g").Pending().Get(StreamID{1, 1}); p.Owner().Name() != "a" || p.DeliveryCount != 7 {
		t.Errorf("the clone's delivery changed to %+v", p)
	}
}
