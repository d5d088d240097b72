package rdb

import (
	"encoding/binary"
	"errors"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/keyspace"
)

// The checksum is added here, since a client can compute one.
func FuzzPayload(f *testing.F) {
	dump := func(s []byte, v collection.Value) []byte {
		db := keyspace.New(1).DB(0)
		entry, _ := db.SetString([]byte("k"), s, 0)
		if v != nil {
			entry, _ = db.SetValue([]byte("k"), v, 0)
		}
		return AppendDump(nil, entry)
	}
	for _, s := range append(otherVersions(), unsound()...) {
		f.Add([]byte(strings.Replace(strings.TrimPrefix(s.file, "REDIS0012"), str("k"), "", 1)))
	}
	stream := new(collection.Stream)
	f.Add(dump(nil, stream))
	f.Fuzz(func(t *testing.T, content []byte) {
		payload := appendFooter(content, 0)
		_, _ = ParseLibraries(payload) // it must only not panic
		s, v, err := ParseDump(payload, collection.Limits{HashEntries: 4, HashValue: 8, SortedSetEntries: 4, SortedSetValue: 8, SetIntegers: 4})
		if err != nil {
			return
		}
		if _, again, err := ParseDump(dump(s, v), collection.Limits{}); err != nil || v != nil && again.Len() != v.Len() {
			t.Errorf("the value does not survive DUMP and RESTORE: %v", err)
		}
	})
}

func TestPayloadOfAnUnknownVersionIsRefused(t *testing.T) {
	for version, want := range map[byte]error{newestVersion: nil, newestVersion + 1: ErrPayload, valkeyVersion: nil, valkeyVersion + 1: ErrPayload} {
		payload := []byte{typeString, 1, 'v', version, 0}
		payload = binary.LittleEndian.AppendUint64(payload, checksum(0, payload))
		if _, _, err := ParseDump(payload, collection.Limits{}); !errors.Is(err, want) {
			t.Errorf("version %d: got %v, want %v", version, err, want)
		}
	}
}

func TestStreamWithLongNamesSurvivesWithoutNodeLimits(t *testing.T) {
	const entries = 3000
	long := [][]byte{[]byte(strings.Repeat("n", 30_000)), []byte("v")}
	stream := new(collection.Stream)
	for i := range uint64(entries) {
		stream.Append(collection.StreamID{Seq: 1 + i}, long, collection.StreamLimits{})
	}
	entry, _ := keyspace.New(1).DB(0).SetValue([]byte("k"), stream, 0)
	if _, v, err := ParseDump(AppendDump(nil, entry), collection.Limits{}); err != nil || v.Len() != entries {
		t.Errorf("the stream does not survive DUMP and RESTORE: %v", err)
	}
}
