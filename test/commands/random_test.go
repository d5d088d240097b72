package commands

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// A grammar makes commands. In a form, "a|b" is either word, "a,b" is two
// words, a leading "?" makes a word optional, and capitals after "%" name a
// kind of argument.
type grammar struct {
	forms []string
	rand  *rand.Rand
	step  int
}

func (g *grammar) command() []string {
	g.step++
	return g.expand(strings.Fields(g.forms[g.rand.IntN(len(g.forms))]))
}

func (g *grammar) expand(patterns []string) (words []string) {
	for _, pattern := range patterns {
		pattern, optional := strings.CutPrefix(pattern, "?")
		if optional && g.rand.IntN(2) == 0 {
			continue
		}
		choices := strings.Split(pattern, "|")
		for word := range strings.SplitSeq(choices[g.rand.IntN(len(choices))], ",") {
			words = append(words, g.argument(word)...)
		}
	}
	return words
}

func (g *grammar) argument(kind string) []string {
	between := func(low, high int) []string { return []string{strconv.Itoa(low + g.rand.IntN(high-low+1))} }
	switch kind {
	case "%KEY":
		return g.expand([]string{"a|b|c"})
	case "%COUNT":
		return between(0, 6)
	case "%OFFSET":
		return between(0, 150)
	case "%INDEX":
		return between(-30, 30)
	case "%TYPE":
		return g.expand([]string{"i1|i5|i32|i63|i64|u1|u7|u32|u63"})
	case "%VALUE":
		return g.expand([]string{"%INDEX|%OFFSET|9223372036854775807|-4611686018427387904|4294967296"})
	case "%ELEMENTS":
		return g.expand(strings.Fields(strings.Repeat("%ELEMENT ", g.rand.IntN(80))))
	case "%ELEMENT":
		return between(0, 20_000)
	case "%ID":
		return between(max(g.step/8-8, 0), g.step/8+1)
	case "%NEXT":
		return []string{strconv.Itoa(g.step/8) + "-*"}
	}
	return []string{kind}
}

var randomForms = map[string]string{
	"bits": `
		SETBIT %KEY %OFFSET 0|1
		GETBIT %KEY %OFFSET
		BITCOUNT %KEY ?%INDEX,%INDEX|%INDEX,%INDEX,BIT
		BITPOS %KEY 0|1 ?%INDEX|%INDEX,%INDEX|%INDEX,%OFFSET,BIT
		BITOP AND|OR|XOR|NOT %KEY %KEY ?%KEY
		BITFIELD %KEY ?OVERFLOW,SAT SET|INCRBY %TYPE %OFFSET %VALUE GET %TYPE %OFFSET
		BITFIELD %KEY GET %TYPE %OFFSET SET u1 250 1 OVERFLOW FAIL SET|INCRBY %TYPE %OFFSET %VALUE
		GET|GET|GET|DEL %KEY`,
	"sketches": `
		PFADD %KEY %ELEMENTS
		PFADD %KEY|d %ELEMENTS
		PFCOUNT %KEY ?%KEY
		PFMERGE %KEY ?%KEY|d
		GET|GET|GETDEL %KEY|d`,
	"streams": `
		XADD %KEY %NEXT f %COUNT ?g,%COUNT
		XADD %KEY %NEXT|%ID f %COUNT
		XADD %KEY ?NOMKSTREAM MAXLEN,~,9|MAXLEN,12|MAXLEN,~,5,LIMIT,%COUNT %NEXT f v
		XDEL %KEY %ID %ID
		XTRIM %KEY MAXLEN,~,%OFFSET|MAXLEN,%OFFSET|MINID,%ID
		XRANGE|XREVRANGE %KEY %ID|-|+ %ID|-|+ ?COUNT,%COUNT
		XREAD ?COUNT,%COUNT STREAMS %KEY %KEY %ID|$ %ID
		XGROUP CREATE %KEY g|h %ID|$|0 ?MKSTREAM
		XGROUP SETID,%KEY,g,%ID|DESTROY,%KEY,h|DELCONSUMER,%KEY,g,x|CREATECONSUMER,%KEY,h,y
		XREADGROUP GROUP g|h x|y ?COUNT,%COUNT ?NOACK STREAMS %KEY %KEY > >
		XREADGROUP GROUP g|h x|y COUNT 2 STREAMS %KEY >|%ID|0
		XACK %KEY g|h %ID %ID
		XCLAIM %KEY g|h x|y 0 %ID %ID ?FORCE ?JUSTID ?RETRYCOUNT,%COUNT
		XAUTOCLAIM %KEY g|h x|y 0 -|%ID ?COUNT,%COUNT ?JUSTID
		XPENDING %KEY g|h
		XINFO GROUPS %KEY`,
}

func TestRandomCommandsAgreeWithRedis(t *testing.T) {
	const steps = 1000
	conf := []string{"stream-node-max-entries 3"}
	for family, forms := range randomForms {
		for seed, p := range pairings() {
			t.Run(family+"/"+p.name, func(t *testing.T) {
				t.Parallel()
				g := grammar{forms: strings.Split(strings.TrimSpace(forms), "\n"), rand: rand.New(rand.NewPCG(uint64(seed), 0))}
				reference := testkit.Redis(t, conf...).Client()
				p.check(t, func(master *testkit.Server) {
					c := master.Client()
					for range steps {
						words := g.command()
						if got, want := testkit.Render(c.Call(words...)), testkit.Render(reference.Call(words...)); got != want {
							t.Fatalf("step %d: %s\n got: %.2000s\nwant: %.2000s", g.step, words, got, want)
						}
					}
				}, conf...)
			})
		}
	}
}
