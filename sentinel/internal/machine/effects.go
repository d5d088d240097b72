package machine

import (
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Effects is work for the caller. None of it may be waited for.
type Effects struct {
	Dial   []Dial
	Send   []Batch
	HangUp []LinkID
	// Resolve lists host names to look up; each is owed a call of Resolved.
	Resolve []string
	// News says that a master has changed, so that Introductions are worth sending.
	News    bool
	Notices []Notice
	Scripts []Script
	// Save asks for State to be made durable, and Saved to be called.
	Save bool
	// Crash asks the agent to stop dead, as SENTINEL SIMULATE-FAILURE arranged.
	// Nothing else in the batch is to be sent.
	Crash bool
}

// LinkID names one connection, from its Dial to its end. The machine ignores
// reports about a link that has ended.
type LinkID uint64

// Dial asks for a connection. The caller reports Connected, then Replied for
// each Batch in turn, and Lost if it ends other than by HangUp. It never
// reconnects and never sends a command twice.
type Dial struct {
	Link    LinkID
	To      netip.AddrPort
	Timeout time.Duration
	// Subscriber marks a link that gets one Batch, which subscribes. All that
	// follows the replies is reported as Heard.
	Subscriber bool
}

// Batch is commands to send in one write. The link is lost if their replies
// take longer than Timeout.
type Batch struct {
	Link     LinkID
	Commands [][]string
	Timeout  time.Duration
}

// Notice is a line for the log and, if it names an event, a message for the
// subscribers of that channel.
type Notice struct {
	Level slog.Level
	Event string
	Text  string
	// Why goes to the log alone, so that payloads stay those of Redis Sentinel.
	Why string
}

// Script is a program to run.
type Script struct {
	Path string
	Args []string
}

// announce emits an event of this master.
func (w *watch) announce(level slog.Level, event, format string, args ...any) {
	w.emit(Notice{Level: level, Event: event, Text: fmt.Sprintf(format, args...)})
}

// report emits an event whose payload is just the label of its subject.
func (w *watch) report(level slog.Level, event, label string) {
	w.emit(Notice{Level: level, Event: event, Text: label})
}

// explain emits a warning event, and gives its cause in the log.
func (w *watch) explain(event, label, why string) {
	w.emit(Notice{Level: logging.Warning, Event: event, Text: label, Why: why})
}

func (w *watch) emit(n Notice) {
	w.m.out.Notices = append(w.m.out.Notices, n)
	if n.Level >= logging.Warning && w.options.NotificationScript != "" {
		w.m.out.Scripts = append(w.m.out.Scripts, Script{w.options.NotificationScript, []string{n.Event, n.Text}})
	}
}

func (m *Machine) logf(level slog.Level, format string, args ...any) {
	m.out.Notices = append(m.out.Notices, Notice{Level: level, Text: fmt.Sprintf(format, args...)})
}

// label names a node in the payload of an event.
func (w *watch) label(n *node) string {
	if n == w.master {
		return w.masterLabel(n.addr)
	}
	return w.replicaLabel(n, w.master.addr)
}

func (w *watch) masterLabel(addr wire.Address) string {
	return "master " + w.name + " " + w.m.spell(addr)
}

func (w *watch) replicaLabel(n *node, master wire.Address) string {
	return fmt.Sprintf("slave %v %s @ %s %s", w.m.public(n.addr), w.m.spell(n.addr), w.name, w.m.spell(master))
}

func (w *watch) peerLabel(p *peer) string {
	return fmt.Sprintf("sentinel %s %s @ %s %s", p.id, w.m.spell(p.addr), w.name, w.m.spell(w.master.addr))
}

func (m *Machine) spell(addr wire.Address) string {
	return fmt.Sprintf("%s %d", m.public(addr).Host, addr.Port)
}
