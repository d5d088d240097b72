package glob_test

import (
	"path"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/picket-ha/picket/internal/glob"
)

func TestMatch(t *testing.T) {
	for _, c := range []struct{ pattern, matches, misses string }{
		{"*", "a abc /", ""},
		{"h?llo", "hello hallo", "hllo heello"},
		{"h*llo", "hllo heeello hllollo", "hllox"},
		{"h[ae]llo", "hello hallo", "hillo"},
		{"h[^e]llo", "hallo", "hello hllo"},
		{"[a-c]", "a b c", "d -"},
		{"[c-a]", "a b c", "d"},
		{"[-+]sdown", "+sdown -sdown", "sdown"},
		{`\*`, "*", "a"},
		{`[\]]`, "]", `\`},
		{`a\`, `a\`, "a"},
		{"[ab", "a b", "[ab c"},
		{"[]", "", "a ] ["},
		{"??", "é", "e"},
	} {
		for subject := range strings.FieldsSeq(c.matches) {
			if !glob.Match(c.pattern, []byte(subject)) {
				t.Errorf("%q does not match %q", c.pattern, subject)
			}
		}
		for subject := range strings.FieldsSeq(c.misses) {
			if glob.Match(c.pattern, subject) {
				t.Errorf("%q matches %q", c.pattern, subject)
			}
		}
	}
	if !glob.MatchFold("MAX[L-N]*", "maxmemory") || glob.Match("MAX*", "maxmemory") {
		t.Error("only MatchFold should ignore case")
	}
}

func TestManyStarsFinish(t *testing.T) {
	if glob.Match(strings.Repeat("a*", 5000)+"b", strings.Repeat("a", 10000)) {
		t.Error("matched without the final b")
	}
}

// The standard library has the same syntax for well-formed patterns without slashes.
func TestAgreesWithPathMatch(t *testing.T) {
	elements := rapid.SampledFrom([]string{"a", "b", "c", "*", "?", "[ab]", "[^a]", "[b-c]", `\*`})
	rapid.Check(t, func(t *rapid.T) {
		pattern := strings.Join(rapid.SliceOfN(elements, 0, 6).Draw(t, "pattern"), "")
		for _, subject := range rapid.SliceOfN(rapid.StringMatching(`[abc*]{0,7}`), 20, 20).Draw(t, "subjects") {
			if want, _ := path.Match(pattern, subject); glob.Match(pattern, subject) != want {
				t.Fatalf("Match(%q, %q) is not %v", pattern, subject, want)
			}
		}
	})
}

func FuzzMatch(f *testing.F) {
	f.Add(`a*[^b-\]?\`, "axyz")
	f.Add("plain", "plain")
	f.Fuzz(func(t *testing.T, pattern, subject string) {
		matched := glob.Match(pattern, subject)
		if glob.IsLiteral(pattern) && matched != (pattern == subject) || matched && !glob.Match("*"+pattern, "x"+subject) {
			t.Fatalf("Match(%q, %q) = %v", pattern, subject, matched)
		}
	})
}
