package protocol

import (
	"log/slog"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
)

// stagger separates the times at which members stand for leader, by their place
// in the roster, so that the first usually has no rival.
const stagger = 5 * time.Millisecond

// candidacy is what decides when a member stands. A heartbeat resets it.
type candidacy struct {
	notBefore time.Duration
	// yielded lists the leaders it has stood back for. Each gets that favour once,
	// so one that can call but not hear starves nobody.
	yielded []ID
	// failures counts its fences that ran out of time.
	failures    int
	forcedUntil time.Duration
	// obstacle is why its last canvass came to nothing.
	obstacle string
}

// phase is how far a campaign has come.
type phase uint8

const (
	canvassing phase = iota
	fencing
	catchingUp
	promoting
)

// campaign is one attempt to lead the group to a master.
type campaign struct {
	phase    phase
	round    Round
	began    time.Duration // this phase
	deadline time.Duration
	resendAt time.Duration

	// proposal is the group that a blank node would found.
	proposal *Marker
	// prefer lists the choices of a hand-over or of maintenance, best first.
	prefer []ID
	// expected are worth waiting for: they have just shown that they are there.
	expected []ID
	reports  []report
	// quorate is when enough had been fenced to go on, or Never.
	quorate time.Duration

	choice choice
	story  Switch
}

// report is a Report and its sender.
type report struct {
	Peer
	*Report
}

func (c *campaign) report(id ID) *report {
	for i := range c.reports {
		if c.reports[i].ID == id {
			return &c.reports[i]
		}
	}
	return nil
}

// stand starts a campaign once the node has gone without a master for too long.
func (m *Machine) stand() {
	if m.blank() || m.standBack() || m.campaign != nil || m.reign != nil || m.forgotten() {
		return
	}
	if !m.due(max(m.promiseEnds(), m.candidacy.notBefore) + m.place()*stagger) {
		return
	}
	story := Switch{Cause: CauseMasterDown, Phases: Phases{Detect: m.now - m.serving.at}}
	if m.released >= m.state.Marker.Epoch {
		story.Cause = CauseLetGo
	}
	m.canvass(&campaign{story: story, prefer: m.incumbent()})
}

// place is this node's rank among those that may stand, the last master last.
func (m *Machine) place() time.Duration {
	k := m.state.Marker
	i, master := k.index(m.state.ID), k.index(k.Master)
	switch {
	case i < 0 || i == master:
		i = len(k.Roster) - 1
	case master >= 0 && master < i:
		i--
	}
	return time.Duration(i)
}

// postpone gives another leader time to finish.
func (m *Machine) postpone() { m.candidacy.notBefore = m.now + m.allowance() }

// allowance is the time for one phase. It grows with each failure, so that no
// disk or network is too slow for ever.
func (m *Machine) allowance() time.Duration { return m.patience() << min(m.candidacy.failures, 3) }

// yieldTo stands back for a leader that has canvassed this node. Of two that
// canvass at once, the lower id goes on.
func (m *Machine) yieldTo(leader ID) {
	c := m.campaign
	if leader == m.state.ID || slices.Contains(m.candidacy.yielded, leader) || len(m.candidacy.yielded) == maxContacts ||
		c != nil && (c.phase != canvassing || m.state.ID < leader || m.forced()) {
		return
	}
	m.campaign = nil
	m.candidacy.yielded = append(m.candidacy.yielded, leader)
	m.postpone()
}

func (m *Machine) forced() bool { return m.now < m.candidacy.forcedUntil }

func (m *Machine) canvass(c *campaign) {
	m.campaign = c
	c.round = Round{Nonce: m.rand.Uint64()}
	m.enter(canvassing)
}

// fence takes a new epoch for the campaign.
func (m *Machine) fence(c *campaign) {
	if c.proposal != nil {
		m.join(c.proposal)
	}
	m.campaign = c
	m.seen++
	c.round, c.reports = Round{Epoch: m.seen, Nonce: m.rand.Uint64()}, nil
	m.enter(fencing)
}

// enter begins a phase and returns how long the one before it took.
func (m *Machine) enter(p phase) time.Duration {
	c := m.campaign
	took := m.now - c.began
	c.phase, c.began, c.deadline, c.resendAt, c.quorate = p, m.now, m.now+m.allowance(), m.now, Never
	return took
}

func (m *Machine) onReport(from Peer, r *Report) {
	c := m.campaign
	if c == nil || r.Round != c.round {
		return
	}
	switch old := c.report(from.ID); {
	case r.Refused:
		if c.phase == fencing && old == nil {
			c.deadline = min(c.deadline, m.now+m.grace()) // a rival is at work
		}
	case old == nil && len(c.reports) < maxContacts:
		c.reports = append(c.reports, report{from, r})
	case old != nil && r.Position.Compare(old.Position) >= 0:
		old.Report = r
	}
}

// grace is how long a leader that could go on waits for a member it has not
// heard from.
func (m *Machine) grace() time.Duration { return max(m.interval()/4, stagger) }

// lead moves the campaign on and repeats whatever may have been lost.
func (m *Machine) lead() {
	c := m.campaign
	if c.phase == canvassing {
		m.countBackers()
	}
	if c.phase == fencing {
		m.countFenced()
	}
	if c.phase == catchingUp {
		m.awaitTail()
	}
	if m.due(c.deadline) {
		m.giveUp()
	} else if m.every(m.interval(), &c.resendAt) {
		m.call()
	}
}

func (m *Machine) call() {
	c := m.campaign
	to := m.addresses([]string{m.settings.Agent}, m.electorate())
	for _, r := range c.reports {
		to = m.addresses(to, r.Data)
	}
	if c.phase == canvassing {
		m.send(&Message{Canvass: &Canvass{Round: c.round, Proposal: c.proposal}}, to...)
		return
	}
	switch c.phase {
	case catchingUp:
		pull := &Pull{Source: c.choice.furthest.Node, Until: c.choice.furthest.Position}
		m.send(&Message{Fence: &Fence{Round: c.round, Pull: pull}}, c.choice.winner.Agent)
	case promoting:
		m.send(&Message{Promote: m.promotion()}, c.choice.winner.Agent)
	}
	m.send(&Message{Fence: &Fence{Round: c.round}}, to...)
}

// electorate is the newest marker that the leader knows or proposes.
func (m *Machine) electorate() *Marker {
	if m.blank() {
		return m.campaign.proposal
	}
	return m.state.Marker
}

// countBackers goes on to fence if those who answered would be enough.
func (m *Machine) countBackers() {
	c := m.campaign
	force := m.forced() && m.due(c.began+m.patience()/2)
	if _, ok := assemble(c.reports, m.electorate(), force); !ok {
		return
	}
	for _, r := range c.reports {
		c.expected = append(c.expected, r.ID)
	}
	c.story.Phases.Elect = m.now - c.began
	m.fence(c)
}

// countFenced chooses once enough are fenced and nobody better is about to be.
func (m *Machine) countFenced() {
	c := m.campaign
	if len(c.reports) == 0 {
		return
	}
	missing := slices.ContainsFunc(c.expected, func(id ID) bool { return c.report(id) == nil })
	a, ok := assemble(c.reports, m.state.Marker, m.forced() && !missing)
	if !ok {
		return
	}
	c.quorate = min(c.quorate, m.now)
	if !m.due(min(c.quorate+m.linger(a, missing), c.deadline)) {
		return
	}
	c.choice = a.choose(c.prefer)
	if unplanned := c.story.Cause == CauseMasterDown || c.story.Cause == CauseLetGo; unplanned && slices.Contains(c.prefer, c.choice.winner.ID) {
		c.choice.reason = "the master returned during maintenance"
	}
	c.story.Phases.Fence = m.enter(catchingUp)
}

// linger is how long to wait for more reports than are needed.
func (m *Machine) linger(a assembly, missing bool) time.Duration {
	c := m.campaign
	silent := func(p Peer) bool { return p.ID != m.state.Marker.Master && c.report(p.ID) == nil }
	switch {
	case len(c.prefer) > 0 && c.report(c.prefer[0]) != nil:
		return 0
	case missing:
		return m.patience() / 2
	case slices.ContainsFunc(a.roster, silent):
		return m.grace()
	default:
		return 0
	}
}

// awaitTail names the master: the winner once it has all that the furthest has,
// or else the furthest.
func (m *Machine) awaitTail() {
	c := m.campaign
	switch latest := c.report(c.choice.winner.ID); {
	case latest.Position.Compare(c.choice.furthest.Position) >= 0:
	case latest.NoTail || m.due(c.deadline):
		c.choice.settleForFurthest()
	default:
		return
	}
	c.story.Phases.CatchUp = m.enter(promoting)
}

func (m *Machine) promotion() *Promote {
	c := m.campaign
	ch, story := c.choice, c.story
	story.Epoch, story.From, story.To, story.Leader = c.round.Epoch, m.serving.Node, ch.winner.Node, m.settings.Node
	story.Votes, story.Voters, story.Reason = ch.votes, len(ch.base.Roster), ch.reason
	story.Lossy = ch.recovery && !ch.base.founding() || ch.base.Lossy
	switch {
	case ch.forced:
		story.Cause = CauseForced
	case ch.base.founding():
		story.Cause, story.From, story.Phases.Detect = CauseFormation, "", 0
	}
	marker := &Marker{
		Group: ch.base.Group, Version: Version{Epoch: c.round.Epoch}, Master: ch.winner.ID,
		Lease: ch.base.Lease, Roster: ch.roster, Forgotten: ch.base.Forgotten, Lossy: story.Lossy,
	}
	return &Promote{Round: c.round, Marker: marker, Required: ch.furthest.Position, Successor: ch.successor, Switch: story}
}

// giveUp ends a campaign that ran out of time. The next starts almost at once.
func (m *Machine) giveUp() {
	c := m.campaign
	why := obstacle(c.reports, m.electorate())
	switch {
	case c.phase != canvassing:
		m.candidacy.failures++
		m.notice(slog.LevelWarn, "Epoch %d found no master, trying again: %s", c.round.Epoch, why)
		m.fail(c.round.Epoch, c.story.Cause, why)
	case why != m.candidacy.obstacle && !m.blank():
		m.notice(slog.LevelWarn, "Cannot choose a master yet: %s", why)
	}
	m.campaign, m.candidacy.obstacle = nil, why
	m.candidacy.notBefore = m.now + time.Duration(m.rand.Int64N(int64(m.grace())))
	m.due(m.candidacy.notBefore + 1)
}

func (m *Machine) fail(epoch election.Epoch, cause Cause, why string) {
	m.out.Failed = &Switch{Epoch: epoch, Cause: cause, From: m.serving.Node, Leader: m.settings.Node, Reason: why}
}
