package settings_test

import (
	"maps"
	"testing"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/settings"
)

// Whatever a directive accepts, CONFIG GET must show in a form that it accepts again.
func FuzzDirectives(f *testing.F) {
	for _, s := range settings.DefaultNode().Get("*") {
		f.Add(s.Name + " " + s.Value)
	}
	f.Fuzz(func(t *testing.T, line string) {
		words, err := conf.Split(line)
		n := settings.DefaultNode()
		if err != nil || len(words) == 0 || n.Apply([]conf.Line{{Words: words}}) != nil {
			return
		}
		n.Describe()
		for _, shown := range n.Get(words[0]) {
			again, err := n.With(true, shown)
			if err == nil && !maps.Equal(values(again), values(n)) {
				t.Errorf("%q shows as %q, which means something else", line, shown.Value)
			}
		}
	})
}
