package admin

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/picket-ha/picket/internal/info"
	"github.com/picket-ha/picket/internal/overview"
)

const (
	timeLayout = "2006-01-02 15:04:05 MST"
	// shownFailovers keeps a status to one screen.
	shownFailovers = 3
)

// Print writes the survey for a person.
func (s *Survey) Print(out io.Writer) {
	t := table{tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)}
	t.row("Group:", s.Name+" ("+s.rules()+")")
	t.row("Master:", s.master())
	t.row("Failover:", s.readiness())
	if s.Maintenance > 0 {
		t.row("Maintenance:", fmt.Sprintf("%v left", s.Maintenance.Round(time.Second)))
	}
	if len(s.Members) > 0 {
		t.heading("NODE", "ROLE", "STATE", "OFFSET", "LAG", "PRIORITY")
		for i := range s.Members {
			s.printMember(t, &s.Members[i])
		}
	}
	t.heading("AGENT", "MASTER", "EPOCH", "VIEW")
	for _, o := range s.Agents {
		if o.Error != "" {
			t.row(o.Addr, "-", "-", "no answer: "+o.Error)
		} else {
			t.row(o.Addr, cmp.Or(o.Master, "-"), strconv.FormatUint(o.Epoch, 10), o.view())
		}
	}
	for i := range min(len(s.Failovers), shownFailovers) {
		t.row()
		printFailover(t, &s.Failovers[len(s.Failovers)-1-i])
	}
	_ = t.Flush() // Terminal output.
}

type table struct{ *tabwriter.Writer }

func (t table) row(cells ...string) {
	for i := range cells {
		cells[i] = printable(cells[i])
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

func (t table) heading(cells ...string) {
	t.row()
	t.row(cells...)
}

func (s *Survey) rules() string {
	switch s.Kind {
	case overview.Formed:
		return fmt.Sprintf("write-ack %s, down-after %v", s.WriteAck, s.DownAfter)
	case overview.Unprotected:
		return "unprotected: it acts as Redis and Sentinel do until a group can form"
	default:
		return fmt.Sprintf("%s, down-after %v", s.Kind, s.DownAfter)
	}
}

func (s *Survey) master() string {
	switch {
	case s.Down && s.Master == "":
		return "NONE"
	case s.Down:
		return fmt.Sprintf("NONE for %v; the last was %s, in epoch %d", s.DownFor.Round(time.Second), s.Master, s.Epoch)
	default:
		return fmt.Sprintf("%s, epoch %d", s.Master, s.Epoch)
	}
}

func (s *Survey) readiness() string {
	if !s.Ready {
		return "NOT READY: " + s.Reason
	}
	return fmt.Sprintf("ready, with %d of %d voters up and %d needed; %s is next", s.LiveVoters, s.Voters, s.VotesNeeded, s.Heir)
}

func (s *Survey) printMember(t table, m *overview.Member) {
	role, state, lag := "replica", "up", "-"
	switch {
	case !m.Up:
		state = "DOWN"
	case m.Master && s.Down:
		state = "not serving"
	case m.Unfit != "":
		state = "up, " + m.Unfit
	case !m.Master && !m.Linked:
		state = "up, not linked"
	}
	if m.Master {
		role = "master"
	}
	if m.Lag != nil {
		lag = info.Human(*m.Lag)
	}
	if !m.Up {
		t.row(m.Addr, role, state, "-", lag, "-")
		return
	}
	t.row(m.Addr, role, state, strconv.FormatInt(m.Offset, 10), lag, strconv.Itoa(m.Priority))
}

func (o *Opinion) view() string {
	view := "agrees"
	if o.Disagrees {
		view = "DISAGREES"
	}
	if o.Down {
		view += ", finds it down"
	}
	if o.Redis {
		view += " (Redis Sentinel)"
	}
	return view
}

func printFailover(t table, f *overview.Failover) {
	t.row(fmt.Sprintf("%s  epoch %d, %s, %s", f.At.Local().Format(timeLayout), f.Epoch, f.Cause, f.Outcome))
	if f.To != "" && f.Outcome != overview.Aborted {
		line := fmt.Sprintf("  %s -> %s", cmp.Or(f.From, "none"), f.To)
		if len(f.Phases) > 0 {
			line += " in " + duration(f.Took())
		}
		if f.Votes > 0 {
			line += fmt.Sprintf(", with %d votes (%d needed)", f.Votes, f.VotesNeeded)
		}
		t.row(strings.TrimRight(line+". "+losses(f), " "))
	}
	for reason := range strings.SplitSeq(f.Why, "; ") {
		if reason != "" {
			t.row("  " + reason)
		}
	}
}

func losses(f *overview.Failover) string {
	switch {
	case f.Cause == overview.Formation || f.Outcome == overview.Observed:
		return ""
	case f.Lossless:
		return "No acknowledged write was lost."
	default:
		return "The last writes may have been lost."
	}
}

func duration(d time.Duration) string { return d.Round(time.Millisecond).String() }

// printable keeps text from an agent from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
