package differential

import (
	"regexp"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/internal/testkit"
)

var (
	numeric  = regexp.MustCompile(`^[-+(#]?[0-9]`)
	extremes = strings.Fields(`0 -1 1e308 -1e308 1e-320 inf -inf nan 2147483647 -2147483648 4294967296 -4000000000 1099511627776
		4611686018427387904 -4611686018427387904 9223372036854775806 9223372036854775807 -9223372036854775807 -9223372036854775808
		18446744073709551615 18446744073709551615-18446744073709551615 #9223372036854775807 (9223372036854775807`)
)

// Redis is left out, since some of these would take it for ever.
func TestExtremeNumbersHarmNobody(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed int) {
		picket := testkit.PicketServer(t, conf, "proto-max-bulk-len 1mb", "client-output-buffer-limit normal 4mb 0 0")
		picket.CapMemory(400)
		replica := follow(t, testkit.PicketServer, picket)
		g := newGenerator(t, seed)
		for range *steps / 10 {
			// In a transaction nothing blocks.
			lines := []string{"MULTI"}
			for len(lines) < 10 {
				for _, words := range g.commands(g.pattern()) {
					lines = append(lines, g.exaggerate(words))
				}
			}
			if _, err := testkit.Ask(picket.Addr, append(lines, "EXEC")...); err != nil {
				// A reply may outgrow its limit, which closes that connection.
				t.Log(err, lines)
				picket.Client().Want("PING", "+PONG")
			}
		}
		catchUp(replica, picket)
		picket.Client().Want("DEBUG RELOAD", "+OK")
	})
}

func (g *generator) exaggerate(words command) string {
	var line []byte
	for _, word := range words {
		if numeric.MatchString(word) && g.IntN(3) == 0 {
			word = g.pick(extremes...)
		}
		line = append(resp.AppendQuoted(line, word), ' ')
	}
	return string(line)
}
