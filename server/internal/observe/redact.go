package observe

import (
	"slices"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/server/internal/engine"
)

var hidden = []byte("(redacted)")

// redacted returns a call's words with its secrets replaced.
func redacted(c *engine.Call) [][]byte {
	words := slices.Clone(c.Args)
	hide := func(from, count int) {
		for i := from; i < min(from+count, len(words)); i++ {
			words[i] = hidden
		}
	}
	// hideAfter hides the arguments of an option, wherever past first it stands.
	hideAfter := func(first int, option string, count int) {
		for i := first; i < len(words); i++ {
			if resp.Is(words[i], option) {
				hide(i+1, count)
			}
		}
	}
	switch c.Spec.Name {
	case "auth":
		hide(1, len(words))
	case "acl|setuser":
		hide(2, len(words))
	case "hello":
		hideAfter(2, "auth", 2)
	case "migrate":
		hideAfter(6, "auth", 1)
		hideAfter(6, "auth2", 2)
	case "config|set":
		for i := 2; i < len(words); i += 2 {
			if settings.IsSecret(string(words[i])) {
				hide(i+1, 1)
			}
		}
	}
	return words
}
