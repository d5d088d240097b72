package manual

import (
	"strings"
	"testing"
)

func spell(args []Argument, separator string) string {
	words := make([]string, len(args))
	for i, arg := range args {
		word := map[string]string{"block": spell(arg.Parts, " "), "oneof": spell(arg.Parts, "|")}[arg.Type]
		if word == "" {
			word = arg.Name
		}
		if arg.Optional {
			word = "[" + word + "]"
		}
		if arg.Multiple {
			word += "..."
		}
		words[i] = word
	}
	return strings.Join(words, separator)
}

func TestEverySyntaxParsesWhole(t *testing.T) {
	plain := strings.NewReplacer("<", "", ">", "")
	for name, page := range pages() {
		if got := spell(page.Arguments(), " "); got != plain.Replace(page.Syntax) {
			t.Errorf("%s %s was read as %s", name, page.Syntax, got)
		}
	}
}
