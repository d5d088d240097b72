package config

import (
	"bytes"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/conf"
)

// split is conf.Parse without includes, which would read the machine's files.
func split(content string) (lines []conf.Line) {
	for raw := range strings.Lines(content) {
		if words, err := conf.Split(raw); err == nil && len(words) > 0 {
			lines = append(lines, conf.Line{Words: words})
		}
	}
	return lines
}

// A state that loads must be saved in a form that loads as the same.
func FuzzState(f *testing.F) {
	id := strings.Repeat("a", 40)
	f.Add(`picket-agent-state 1
sentinel myid ` + id + `
sentinel announce-port 26380
sentinel monitor "my master" 127.0.0.1 6379 2
sentinel down-after-milliseconds "my master" 1000
sentinel rename-command "my master" CONFIG other
sentinel known-replica "my master" ::1 6380
sentinel known-sentinel "my master" 127.0.0.1 26381 ` + id + `
sentinel current-epoch 7
declared sentinel monitor second 127.0.0.1 6390 1
end`)
	f.Fuzz(func(t *testing.T, content string) {
		saved, declared, err := parseState(split(content))
		if err != nil {
			return
		}
		merged := merge(declared, declared, saved)
		written := formatState(&merged, &declared)
		if saved, declared, err = parseState(split(string(written))); err != nil || !bytes.Equal(formatState(&saved, &declared), written) {
			t.Errorf("this does not read back (%v):\n%s", err, written)
		}
	})
}
