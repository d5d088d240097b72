package testkit

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Promised returns the names of one kind that releases have made public.
func Promised(t testing.TB, kind string) []string {
	t.Helper()
	return strings.FieldsFunc(ReadFile(t, surfaceFile(t, kind)), func(r rune) bool { return r == '\n' })
}

// KeepsPromise requires that names be exactly those promised. With UPDATE_SURFACE
// set it adds new ones to the list; only a person can take one out.
func KeepsPromise(t testing.TB, kind string, names []string) {
	t.Helper()
	promised := Promised(t, kind)
	for _, name := range promised {
		if !slices.Contains(names, name) {
			t.Errorf("%s: %q is gone, and programs may rely on it", kind, name)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, names))))
	if os.Getenv("UPDATE_SURFACE") != "" {
		WriteFile(t, filepath.Dir(surfaceFile(t, kind)), kind+".txt", strings.Join(all, "\n")+"\n")
		return
	}
	for _, name := range all {
		if !slices.Contains(promised, name) {
			t.Errorf("%s: %q is new; run with UPDATE_SURFACE=1 to promise it", kind, name)
		}
	}
}

func surfaceFile(t testing.TB, kind string) string {
	return filepath.Join(Root(t), "test", "testdata", "surface", kind+".txt")
}
