package conf

import (
	"fmt"
	"strings"
)

// Unknown is the error for a word that is none of the known ones. It offers
// the nearest, if that is near enough to be what was meant.
func Unknown(what, word string, known []string) error {
	// "requirepass=secret" is a likely slip, so show the part that can be a name.
	if end := strings.IndexAny(word, "=:,;"); end > 0 {
		return fmt.Errorf("unknown %s %.64q: put a space after the name", what, word[:end+1])
	}
	if near := nearest(strings.ToLower(word), known); near != "" {
		return fmt.Errorf("unknown %s %.64q; did you mean %q?", what, word, near)
	}
	return fmt.Errorf("unknown %s %.64q", what, word)
}

func nearest(word string, known []string) (best string) {
	limit := max(2, len(word)/3)
	for _, name := range known {
		if len(word) > len(name)+limit {
			continue
		}
		if d := distance(word, name); d <= limit {
			best, limit = name, d-1
		}
	}
	return best
}

// distance counts the insertions, deletions and substitutions between a and b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
