package machine

import (
	"bytes"
	"net/netip"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// link is the machine's end of a connection that it opens again and again.
type link struct {
	id       LinkID // zero between connections
	openedAt time.Duration
	remote   netip.Addr
	local    netip.Addr // invalid until connected
	// pending holds what to do with each reply in turn. A request whose link
	// ends first gets nil.
	pending []func([]resp.Value)
	// failures counts the connections that have ended since one was of use.
	failures int
	endedAt  time.Duration

	probe   *probe      // set if this is the link by which an instance is judged
	onEnd   func(error) // the error is nil after a hang-up
	onHeard func(resp.Value)
}

func (l *link) open() bool { return l.id != 0 }

// Connected reports that a Dial has succeeded, and from which address.
func (m *Machine) Connected(id LinkID, local netip.Addr) {
	if l := m.links[id]; l != nil {
		l.local = local
	}
}

// Replied reports the replies to a link's oldest Batch, one for each command.
func (m *Machine) Replied(id LinkID, replies []resp.Value) {
	if l := m.links[id]; l != nil {
		done := l.pending[0]
		l.pending = append(l.pending[:0], l.pending[1:]...)
		done(replies)
	}
}

// Heard reports a message on a subscriber's link.
func (m *Machine) Heard(id LinkID, message resp.Value) {
	if l := m.links[id]; l != nil {
		l.onHeard(message)
	}
}

// Lost reports that a link has failed or could not be made.
func (m *Machine) Lost(id LinkID, err error) {
	if l := m.links[id]; l != nil {
		m.end(l, err)
	}
}

// hangUp closes a link that may be opened again at once.
func (m *Machine) hangUp(l *link) {
	m.drop(l, nil)
	l.failures = 0
}

// drop closes a link as having failed.
func (m *Machine) drop(l *link, err error) {
	if l.open() {
		m.out.HangUp = append(m.out.HangUp, l.id)
		m.end(l, err)
	}
}

func (m *Machine) end(l *link, err error) {
	delete(m.links, l.id)
	pending := l.pending
	l.id, l.local, l.pending, l.endedAt = 0, netip.Addr{}, nil, m.now
	l.failures++
	if l.probe != nil {
		l.probe.ended(m.now, err)
	}
	for _, done := range pending {
		done(nil)
	}
	l.onEnd(err)
}

// dial opens a closed link, unless it is too soon after a failure or the host
// is not yet resolved. The first attempt after a good connection is immediate:
// every promotion cuts the links of all agents but the leader.
func (w *watch) dial(l *link, to *instance, retryLimit time.Duration) bool {
	m := w.m
	if l.open() || l.failures > 1 && !w.reached(l.endedAt+backoff(l.failures, 5*time.Millisecond, retryLimit)) {
		return false
	}
	ips := m.resolve(to.addr)
	if len(ips) == 0 {
		w.reached(nextBeat(m.now, m.tuning.PingPeriod)) // to look the name up again
		return false
	}
	m.lastID++
	l.id, l.openedAt, l.remote = m.lastID, m.now, ips[l.failures%len(ips)]
	m.links[l.id] = l
	m.out.Dial = append(m.out.Dial, Dial{
		Link: l.id, To: netip.AddrPortFrom(l.remote, uint16(to.addr.Port)),
		Timeout: min(max(w.options.DownAfter, time.Second), 5*time.Second), Subscriber: l.onHeard != nil,
	})
	return true
}

// send queues commands on an open link.
func (w *watch) send(l *link, done func([]resp.Value), commands ...[]string) {
	l.pending = append(l.pending, done)
	w.m.out.Send = append(w.m.out.Send, Batch{Link: l.id, Commands: commands, Timeout: w.patience(l)})
}

// patience is how long a reply may take. An old connection may have been
// dropped silently on the way, so it is given up in time to try a new one
// within down-after. A new one gets all of that time: the node may be slow.
func (w *watch) patience(l *link) time.Duration {
	const least = 2 * time.Second
	if w.m.now-l.openedAt > w.m.tuning.MinLinkAge {
		return max(w.options.DownAfter/2, least)
	}
	return max(w.options.DownAfter, least)
}

// dialect is how to speak to one instance.
type dialect struct {
	user, password string
	renames        map[string]string
}

func (d dialect) command(words ...string) []string {
	if name, ok := d.renames[words[0]]; ok {
		words[0] = name
	}
	return words
}

// greeting opens each connection. Its replies do not matter: a password that is
// not needed does no harm, and a wrong one shows in the next command.
func (m *Machine) greeting(d dialect, purpose string) [][]string {
	name := d.command("CLIENT", "SETNAME", "sentinel-"+m.id[:8]+"-"+purpose)
	switch {
	case d.password == "":
		return [][]string{name}
	case d.user == "":
		return [][]string{d.command("AUTH", d.password), name}
	}
	return [][]string{d.command("AUTH", d.user, d.password), name}
}

func ignore([]resp.Value) {}

// code returns the first word of a status or an error.
func code(v resp.Value) string {
	word, _, _ := bytes.Cut(v.Text, []byte(" "))
	return string(word)
}
