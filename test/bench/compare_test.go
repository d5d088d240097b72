package bench

import (
	"flag"
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"testing"
	"text/tabwriter"

	"github.com/redis/go-redis/v9/logging"
)

var rounds = flag.Int("rounds", 5, "how often each side runs each trial")

// side is one of the two things that are compared.
type side int

const (
	picket side = iota
	redis
)

func (s side) String() string { return [...]string{"Picket", "Redis"}[s] }

// figure is a row of the table.
type figure struct {
	work, unit string
	samples    [2][]float64
}

var table []*figure

// trial is one run of one side, on processes of its own.
type trial struct {
	*testing.B
	side side
}

// compare runs a trial for each side in turn, so that a change in the machine's
// speed falls on both.
func compare(b *testing.B, run func(trial)) {
	for round := range *rounds {
		for turn := range 2 {
			s := side((round + turn) % 2)
			b.Run(s.String(), func(b *testing.B) { run(trial{b, s}) })
		}
	}
}

func (t trial) record(work, unit string, value float64) {
	i := slices.IndexFunc(table, func(f *figure) bool { return f.work == work })
	if i < 0 {
		i, table = len(table), append(table, &figure{work: work, unit: unit})
	}
	table[i].samples[t.side] = append(table[i].samples[t.side], value)
}

func median(samples []float64) float64 {
	if len(samples) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(samples))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// threeDigits is as many as a measurement here deserves.
func threeDigits(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return "-"
	}
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", x), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func TestMain(m *testing.M) {
	logging.Disable()                    // go-redis prints every failed dial
	_ = flag.Set("test.benchtime", "1x") // a trial sets its own length
	// The load takes one core, as redis-benchmark does, and seldom stops to collect.
	_ = flag.Set("test.cpu", "1")
	debug.SetGCPercent(2000)
	if m.Run(); len(table) == 0 {
		return
	}
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 1, ' ', 0)
	fmt.Fprint(out, "\n| Work\t| Unit\t| Picket\t| Redis\t| Ratio\t|\n|---\t|---\t|--:\t|--:\t|--:\t|\n")
	for _, f := range table {
		ours, theirs := median(f.samples[picket]), median(f.samples[redis])
		fmt.Fprintf(out, "| %s\t| %s\t| %s\t| %s\t| %s\t|\n", f.work, f.unit, threeDigits(ours), threeDigits(theirs), threeDigits(ours/theirs))
	}
	_ = out.Flush() // terminal output
}
