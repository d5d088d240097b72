package rdb

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/keyspace"
)

// str prefixes a string of under 64 bytes with its length.
func str(s string) string { return string([]byte{byte(len(s))}) + s }

func packedAs(header string, elements []string) string {
	body := header + string([]byte{byte(len(elements)), 0}) + strings.Join(elements, "") + "\xff"
	return str(string(binary.LittleEndian.AppendUint32(nil, uint32(4+len(body)))) + body)
}

func ziplistOf(elements ...string) string  { return packedAs("\x00\x00\x00\x00", elements) }
func listpackOf(elements ...string) string { return packedAs("", elements) }

// file returns a snapshot, without a checksum, whose key k has the given value.
func file(code byte, value string) string {
	return "REDIS0012" + string([]byte{code}) + str("k") + value + "\xff" + strings.Repeat("\x00", 8)
}

func describe(v collection.Value) string {
	var words []string
	switch v := v.(type) {
	case *collection.List:
		return fmt.Sprintf("%s", slices.Collect(v.All()))
	case *collection.Set:
		for member := range v.All() {
			words = append(words, string(member))
		}
	case *collection.Hash:
		for field, value := range v.All() {
			words = append(words, fmt.Sprintf("%s=%s", field, value))
		}
	case *collection.SortedSet:
		for member, score := range v.All() {
			words = append(words, fmt.Sprintf("%s=%v", member, score))
		}
	case *collection.Stream:
		words = append(words, fmt.Sprint(v.FirstID(), v.EntriesAdded))
		for g := range v.Groups() {
			words = append(words, fmt.Sprint(g.Name(), g.EntriesRead, g.Pending().Len()))
		}
	}
	slices.Sort(words)
	return fmt.Sprint(words)
}

type sample struct{ name, file, want string }

// otherVersions holds the encodings that Redis 7.0 does not write.
func otherVersions() []sample {
	const when = "\x01\x00\x00\x00\x00\x00\x00\x00"
	id := "\x00\x00\x00\x00\x00\x00\x00\x05" + strings.Repeat("\x00", 8)
	entries := "\x01" + str(id) + listpackOf("\x01\x01", "\x00\x01", "\x01\x01", "\x81f\x02", "\x00\x01",
		"\x02\x01", "\x00\x01", "\x00\x01", "\x81v\x02", "\x04\x01") + "\x01\x05\x00"
	pending := "\x01" + id + when + "\x01" + "\x01" + str("c") + when
	return []sample{
		{"ziplist of every width", file(typeListZiplist, ziplistOf("\x00\x01a", "\x03\x40\x01b", "\xfe\x04\x00\x00\x00\x80\x00\x00\x00\x01c",
			"\x00\xf8", "\x00\xfe\xff", "\x00\xc0\x00\x80", "\x00\xf0\xff\xff\xff", "\x00\xd0\x00\x00\x00\x01", "\x00\xe0"+when)),
			"[a b c 7 -1 -32768 -1 16777216 1]"},
		{"list of ziplists", file(typeListZiplists, "\x02"+ziplistOf("\x00\x01a")+ziplistOf("\x00\x01b")), "[a b]"},
		{"hash as ziplist", file(typeHashZiplist, ziplistOf("\x00\x01f", "\x03\xf2")), "[f=1]"},
		{"hash as zipmap", file(typeHashZipmap, str("\x02\x01f\x01\x02v..\x01g\xfe\x01\x00\x00\x00\x00w\xff")), "[f=v g=w]"},
		{"sorted set as ziplist", file(typeSortedSetZiplist, ziplistOf("\x00\x01m", "\x03\x031.5")), "[m=1.5]"},
		{"sorted set with text scores", file(typeSortedSetText, "\x03\x01a\x032.5\x01b\xfe\x01c\xff"), "[a=2.5 b=+Inf c=-Inf]"},
		{"set as listpack", file(typeSetListpack, listpackOf("\x81a\x02", "\x07\x01")), "[7 a]"},
		{"stream of version 9", file(typeStream1, entries+"\x01"+str("g")+"\x05\x00"+pending+"\x01"+id), "[5-0 1 g1 1]"},
		{"stream of version 11", file(typeStream3, entries+"\x05\x00\x00\x00\x03\x01"+str("g")+"\x05\x00\x02"+pending+when+"\x01"+id), "[5-0 3 g2 1]"},
		{"slot sizes", "REDIS0012\xf4\x01\x01\x00" + file(typeList, "\x01\x01a")[9:], "[a]"},
		{"Valkey's header", "VALKEY080" + file(typeList, "\x01\x01a")[9:], "[a]"},
		{"expiry in seconds, no checksum", "REDIS0001\xfd\x00\x00\x00\x70\x01\x01k\x01\x01a\xff", "[a]"},
	}
}

func TestEncodingsOfOtherVersionsLoad(t *testing.T) {
	for _, s := range otherVersions() {
		store, _, err := load(t, s.file)
		if err != nil {
			t.Errorf("%s: %v", s.name, err)
		} else if got := describe(store.DB(0).Get([]byte("k")).Value()); got != s.want {
			t.Errorf("%s: got %s, want %s", s.name, got, s.want)
		}
		for cut := range len(s.file) {
			if _, _, err := load(t, s.file[:cut]); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Fatalf("%s, cut at byte %d: %v", s.name, cut, err)
			}
		}
	}
}

func unsound() []sample {
	const huge = "\x81\x00\x00\x10\x00\x00\x00\x00\x00"
	return []sample{
		{"newer version", "REDIS0013\xff", "version 13 is not supported"},
		{"newer version of Valkey's", "VALKEY081\xff", "version 81 is not supported"},
		{"Valkey's version under the other name", "REDIS0080\xff", "version 80 is not supported"},
		{"other product", "SQLite003\xff", `unknown signature "SQLite003"`},
		{"module value", file(typeModule, ""), `key "k": module data`},
		{"module record", "REDIS0009\xf7", "module data"},
		{"expiring fields", file(24, ""), "a hash with expiring fields"},
		{"unknown type", file(99, ""), "unknown RDB type 99"},
		{"too many databases", "REDIS0009\xfe\x10\xff", "database 16"},
		{"checksum", "REDIS0009\xff12345678", "wrong checksum"},
		{"key twice", "REDIS0003\x00\x01k\x00\x00\x01k\x00\xff", "twice"},
		{"member twice", file(typeSet, "\x02\x01a\x01a"), "twice"},
		{"NaN", file(typeSortedSetText, "\x01\x01a\xfd"), "not a number"},
		{"field without value", file(typeHashListpack, listpackOf("\x81a\x02")), "damaged listpack"},
		{"element past the end", file(typeListZiplist, ziplistOf("\x00\x3fa")), "damaged ziplist"},
		{"wrong count", file(typeSetIntset, str("\x02\x00\x00\x00\x02\x00\x00\x00ab")), "damaged intset"},
		{"stream without its entries", file(typeStream1, "\x00\x01\x00\x00\x00"), "damaged stream"},
		{"string of 16 TiB", file(typeString, huge), "unexpected EOF"},
		{"list of 2^44 elements", file(typeList, huge)[:21], "unexpected EOF"},
		{"expansion to 16 TiB", file(typeString, "\xc3\x02"+huge+"\x00a"), "damaged compressed string"},
		{"copy from before the start", file(typeString, "\xc3\x02\x03\x20\x00"), "damaged compressed string"},
	}
}

func TestUnsoundFilesAreRefusedByName(t *testing.T) {
	for _, s := range unsound() {
		if store, _, err := load(t, s.file); store != nil || err == nil || !strings.Contains(err.Error(), s.want) {
			t.Errorf("%s: got error %v, want one with %q", s.name, err, s.want)
		}
	}
}

func TestLoadStopsAtTheEndOfTheSnapshot(t *testing.T) {
	store := keyspace.New(16)
	store.DB(3).SetString([]byte("k"), bytes.Repeat([]byte("value"), 100), 7)
	input := save(t, store, Meta{Aux: map[string]string{AuxReplOffset: "12"}}) + "stream"
	for _, src := range []io.Reader{strings.NewReader(input), iotest.OneByteReader(strings.NewReader(input))} {
		r := bufio.NewReader(src)
		loaded, meta, err := Load(t.Context(), r, LoadOptions{Databases: 16})
		if err != nil {
			t.Fatal(err)
		}
		rest, _ := io.ReadAll(r)
		if _, at := loaded.DB(3).Earliest(); at != 7 || meta.Aux[AuxReplOffset] != "12" || string(rest) != "stream" {
			t.Errorf("expiry %d, fields %v, left %q", at, meta.Aux, rest)
		}
	}
}

func TestDamagedPayloadIsToldFromUnsoundContent(t *testing.T) {
	empty := appendFooter([]byte{typeSet, 0}, 0)
	if _, _, err := ParseDump(empty, collection.Limits{}); err == nil || errors.Is(err, ErrPayload) {
		t.Errorf("an empty set: %v", err)
	}
	for _, payload := range [][]byte{nil, empty[1:]} {
		if _, _, err := ParseDump(payload, collection.Limits{}); !errors.Is(err, ErrPayload) {
			t.Errorf("%q: %v", payload, err)
		}
	}
}

// Whatever loads must survive being saved and loaded again.
func FuzzLoad(f *testing.F) {
	for _, s := range append(otherVersions(), unsound()...) {
		f.Add(s.file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		store, meta, err := load(t, file)
		if err != nil {
			return
		}
		if again, _, err := load(t, save(t, store, meta)); err != nil || again.Len() != store.Len() {
			t.Fatalf("the %d keys do not load again: %v", store.Len(), err)
		}
	})
}

func FuzzCompression(f *testing.F) {
	f.Add([]byte(strings.Repeat("a", 600) + "bcdbcdbcd" + strings.Repeat("0123456789", 30)))
	f.Fuzz(func(t *testing.T, text []byte) {
		got, err := decompress(nil, new(compressor).compress(text), uint64(len(text)))
		if err != nil || !bytes.Equal(got, text) {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}
