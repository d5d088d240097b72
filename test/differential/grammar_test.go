package differential

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// A pattern is a line of testdata/commands.txt, written with:
//
//	$name    a word that generator.word picks
//	(a|b c)  one of the choices
//	[a|b c]  one of the choices, or nothing
//	{a|b c}  one to five choices
//	<a|b c>  one to three choices, after their number
//	a; b     two commands
//
// A leading "3*" triples a line's weight. A leading "=" spares its commands from
// being mangled, where a wrong word could make the outcome unspecified.
type pattern struct {
	tokens []string
	exact  bool
}

var (
	token  = regexp.MustCompile(`hash\*->\w|[][(){}<>|;]|[^][(){}<>|;\s]+`)
	weight = regexp.MustCompile(`^(\d)\* `)
)

func readPatterns(t *testing.T) (patterns []pattern) {
	for line := range strings.Lines(testkit.ReadFile(t, "testdata/commands.txt")) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		copies := 1
		if match := weight.FindStringSubmatch(line); match != nil {
			copies, line = int(match[1][0]-'0'), line[len(match[0]):]
		}
		line, exact := strings.CutPrefix(line, "= ")
		patterns = append(patterns, slices.Repeat([]pattern{{token.FindAllString(line, -1), exact}}, copies)...)
	}
	return patterns
}

// command is the words of one call.
type command []string

// generator makes the same commands for the same seed.
type generator struct {
	*rand.Rand
	patterns []pattern
	lastID   int
}

func newGenerator(t *testing.T, seed int) *generator {
	return &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), patterns: readPatterns(t)}
}

// next returns the commands of one pattern, the last of which may be mangled.
func (g *generator) next() []command {
	p := g.pattern()
	commands := g.commands(p)
	if last := &commands[len(commands)-1]; !p.exact && g.IntN(8) == 0 {
		*last = g.mangle(*last)
	}
	return commands
}

func (g *generator) pattern() pattern { return g.patterns[g.IntN(len(g.patterns))] }

func (g *generator) commands(p pattern) (commands []command) {
	words := g.expand(nil, p.tokens)
	for end := slices.Index(words, ";"); end >= 0; end = slices.Index(words, ";") {
		commands, words = append(commands, words[:end]), words[end+1:]
	}
	return append(commands, words)
}

// mangle drops, repeats or replaces one argument.
func (g *generator) mangle(words []string) []string {
	i := 1 + g.IntN(len(words)-1)
	switch g.IntN(4) {
	case 0:
		return slices.Delete(words, i, i+1)
	case 1:
		return append(words, words[i])
	default:
		words[i] = g.pick("", "x", "-1", "0", "1.5", "nan", " 1", "9223372036854775807", "-9223372036854775808", "99999999999999999999")
		return words
	}
}

func (g *generator) expand(words, tokens []string) []string {
	for len(tokens) > 0 {
		first := tokens[0]
		if !opens(first) {
			words, tokens = append(words, g.word(first)), tokens[1:]
			continue
		}
		var choices [][]string
		choices, tokens = splitGroup(tokens)
		times := 1
		switch first {
		case "[":
			times = g.IntN(2)
		case "{":
			times += g.IntN(5)
		case "<":
			times += g.IntN(3)
			words = append(words, strconv.Itoa(times))
		}
		for range times {
			words = g.expand(words, choices[g.IntN(len(choices))])
		}
	}
	return words
}

func opens(token string) bool { return slices.Contains([]string{"(", "[", "{", "<"}, token) }

// splitGroup returns the choices of the group that tokens start with.
func splitGroup(tokens []string) (choices [][]string, rest []string) {
	for i, start, depth := 1, 1, 0; ; i++ {
		closes := slices.Contains([]string{")", "]", "}", ">"}, tokens[i])
		switch {
		case opens(tokens[i]):
			depth++
		case closes && depth > 0:
			depth--
		case closes:
			return append(choices, tokens[start:i]), tokens[i+1:]
		case tokens[i] == "|" && depth == 0:
			choices, start = append(choices, tokens[start:i]), i+1
		}
	}
}

func (g *generator) pick(words ...string) string { return words[g.IntN(len(words))] }

func (g *generator) number(low, high int) string { return strconv.Itoa(low + g.IntN(high-low+1)) }

// word fills in a placeholder. There are few keys and members, so that commands
// meet what earlier ones left.
func (g *generator) word(token string) string {
	switch name, _ := strings.CutPrefix(token, "$"); token {
	case "$key":
		return g.pick("string", "list", "set", "hash", "zset", "stream") + g.number(0, 2)
	case "$string", "$list", "$set", "$hash", "$zset", "$stream":
		if g.IntN(30) == 0 {
			return g.word("$key")
		}
		return name + g.number(0, 2)
	case "$hll", "$lex", "$geo", "$group", "$consumer":
		return name + g.number(0, 1)
	case "$member":
		return g.pick(g.number(0, 9), g.number(0, 9), g.pick("a", "b", "ab", "B", "", "-3", "1.5", "\xff\r\n", "c\x00d"))
	case "$value":
		return g.pick(g.word("$member"), g.word("$integer"), g.word("$float"), strings.Repeat("ab", 1<<g.IntN(12)))
	case "$pattern":
		return g.pick("*", "?", "*[01]", "[^s]*", "s*", "a\\b", "")
	case "$unit":
		return g.pick("m", "km", "KM", "mi", "ft")
	case "$lexbound":
		return g.pick("-", "+", "["+g.word("$member"), "("+g.word("$member"))
	case "$width":
		return g.pick("i", "u") + g.pick("1", "5", "8", "33", "63", "64")
	case "$unread":
		return g.pick(">", ">", ">", "0", g.word("$id"))
	default:
		return g.numeral(token)
	}
}

func (g *generator) numeral(token string) string {
	switch token {
	case "$index":
		return g.number(-6, 6)
	case "$count":
		return g.number(0, 5)
	case "$bit":
		return g.number(0, 99)
	case "$offset":
		return g.pick(g.word("$bit"), "#"+g.word("$count"))
	case "$integer":
		return g.pick(g.number(-9, 9), g.number(-1e5, 1e5), g.pick("4294967296", "9223372036854775807", "-9223372036854775808"))
	case "$float":
		return g.pick(g.number(-9, 9), "0.25", "-1.5e2", "0.1", "inf")
	case "$score": // sums of these are exact, in whatever order they are taken
		return g.pick(g.number(-3, 3), g.number(0, 9), g.number(0, 9), g.pick("0.25", "-1.5", "1e3", "inf", "-inf"))
	case "$bound":
		return g.pick("", "", "(") + g.pick(g.word("$score"), g.word("$score"), "-inf", "+inf")
	case "$longitude":
		return g.pick("13.", "13.", "14.", "179.", "-179.") + g.number(0, 99999)
	case "$latitude":
		return g.pick("38.", "38.", "-1.", "70.") + g.number(0, 99999)
	case "$length":
		return g.pick("0", "60", "200.5", "4000", "90000")
	case "$timeout":
		return g.pick("0", "1", "0.5")
	case "$seconds":
		return g.number(1, 9) + "00000"
	case "$millis":
		return g.word("$seconds") + "000"
	case "$date":
		return g.pick("1", "5000000000", "6000000000", "7000000000")
	case "$datems":
		return g.word("$date") + g.number(100, 101)
	case "$nextid":
		g.lastID += g.IntN(2)
		return fmt.Sprint(g.lastID, g.pick("-*", "-*", "-1"))
	case "$id":
		return g.number(max(g.lastID-6, 0), g.lastID) + g.pick("", "-0", "-1")
	case "$idbound":
		return g.pick("", "(") + g.word("$id")
	default:
		return token
	}
}
