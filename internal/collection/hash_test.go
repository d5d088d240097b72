package collection

import (
	"maps"
	"testing"

	"pgregory.net/rapid"
)

func TestHashMatchesAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		hash, want := &Hash{}, map[string]string{}
		other, otherWant := &Hash{}, map[string]string{}
		set := func(t *rapid.T) {
			field, value := words.Draw(t, "field"), words.Draw(t, "value")
			if _, had := want[field]; hash.Set([]byte(field), []byte(value), tightLimits) == had {
				t.Fatalf("Set(%q) reports %v", field, had)
			}
			want[field] = value
		}
		t.Repeat(map[string]func(*rapid.T){
			"set":       set,
			"set three": func(t *rapid.T) { set(t); set(t); set(t) },
			"get and remove": func(t *rapid.T) {
				field := words.Draw(t, "field")
				wanted, had := want[field]
				if value, found := hash.Get([]byte(field)); found != had || string(value) != wanted {
					t.Fatalf("Get(%q) = %q, %v", field, value, found)
				}
				if hash.Remove([]byte(field)) != had {
					t.Fatalf("Remove(%q) reports %v", field, !had)
				}
				delete(want, field)
			},
			"clone": func(*rapid.T) { other, otherWant = hash.Clone().(*Hash), maps.Clone(want) },
			"swap":  func(*rapid.T) { hash, want, other, otherWant = other, otherWant, hash, want },
			"": func(t *rapid.T) {
				all, scanned := map[string]string{}, map[string]string{}
				for field, value := range hash.All() {
					all[string(field)] = string(value)
				}
				visit := func(field, value []byte) { scanned[string(field)] = string(value) }
				for cursor := hash.Scan(0, 3, visit); cursor != 0; {
					cursor = hash.Scan(cursor, 3, visit)
				}
				if hash.Len() != len(want) || !maps.Equal(all, want) || !maps.Equal(scanned, want) {
					t.Fatalf("the hash counts %d, yields %q and scans as %q, want %q", hash.Len(), all, scanned, want)
				}
			},
		})
	})
}
