package lua

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/picket-ha/picket/internal/resp"
)

// Flags are what a script declares about itself.
type Flags uint8

// The flags up to AllowCrossSlotKeys are in the order of flagNames.
const (
	NoWrites Flags = 1 << iota
	AllowOOM
	AllowStale
	NoCluster
	AllowCrossSlotKeys

	// Undeclared marks a script without a shebang. Each command that it calls
	// is judged as it comes, and not the script before it starts.
	Undeclared
)

const shebang = "#!"

var flagNames = []string{"no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"}

// Has reports whether any of the given flags is set.
func (f Flags) Has(flags Flags) bool { return f&flags != 0 }

// Names lists the flags as scripts spell them.
func (f Flags) Names() []string {
	var names []string
	for i, name := range flagNames {
		if f.Has(1 << i) {
			names = append(names, name)
		}
	}
	return names
}

func flagNamed(name string) (Flags, bool) {
	i := slices.Index(flagNames, name)
	return 1 << max(i, 0), i >= 0
}

// FlagsOf reads the shebang of a script for EVAL.
func FlagsOf(source []byte) (Flags, error) {
	if !bytes.HasPrefix(source, []byte(shebang)) {
		return Undeclared, nil
	}
	line, _, found := bytes.Cut(source, []byte("\n"))
	if !found {
		return 0, errors.New("Invalid script shebang")
	}
	words, err := resp.SplitArgs(line)
	if err != nil {
		return 0, errors.New("Invalid engine in script shebang")
	}
	if string(words[0]) != shebang+"lua" {
		return 0, fmt.Errorf("Unexpected engine in script shebang: %.128s", words[0])
	}
	var flags Flags
	for _, word := range words[1:] {
		list, ok := strings.CutPrefix(string(word), "flags=")
		if !ok {
			return 0, fmt.Errorf("Unknown lua shebang option: %.128s", word)
		}
		for name := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
			flag, ok := flagNamed(name)
			if !ok {
				return 0, fmt.Errorf("Unexpected flag in script shebang: %.128s", name)
			}
			flags |= flag
		}
	}
	return flags, nil
}

// withoutShebang keeps the line break, so that errors name the right line.
func withoutShebang(source []byte) string {
	if bytes.HasPrefix(source, []byte(shebang)) {
		source = source[bytes.IndexByte(source, '\n'):]
	}
	return string(source)
}
