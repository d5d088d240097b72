package machine

import (
	"fmt"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
)

const (
	// maxStagger is the most that each rank waits for the one before it.
	maxStagger = time.Second
	// firstRetry follows a lost election, and doubles up to the node timeout.
	firstRetry = 20 * time.Millisecond
)

// campaign is a replica's attempt to replace its master. The zero value is none.
type campaign struct {
	active bool
	// since is when the wait for the next election began, and retry its length
	// apart from what the rank adds.
	since, retry time.Duration
	losses       int
	// epoch is that of the open election, which lasts until end.
	epoch election.Epoch
	end   time.Duration
	votes map[ID]election.Vote
	// excuse is the last reason given for not standing.
	excuse string
}

// unfit says why this replica would not replace its master unasked.
func (m *Machine) unfit() string {
	switch limit := m.set.MaxDataAge; {
	case m.set.NoFailover:
		return "cluster-replica-no-failover is set"
	case m.data.Loading || m.data.Broken || m.stalled():
		return "its data is not ready"
	case limit > 0 && m.heardMaster == longAgo:
		return "it has not synced with its master"
	case limit > 0 && m.now-m.heardMaster > limit:
		return "its data is older than cluster-replica-validity-factor allows"
	}
	return ""
}

// rank counts the replicas of the master that should stand before this one.
func (m *Machine) rank() int {
	candidate := func(id ID, offset int64) election.Candidate {
		return election.Candidate{Name: string(id), RunID: string(id), Priority: 1, Position: election.Position{Offset: offset}}
	}
	candidates := []election.Candidate{candidate(m.self.ID, m.data.Offset)}
	for p := range m.peers() {
		if p.Master == m.self.Master && p.vitals.Fit && p.answers() {
			candidates = append(candidates, candidate(p.ID, p.vitals.Offset))
		}
	}
	return slices.IndexFunc(election.Rank(candidates).Eligible, func(v election.Verdict) bool { return ID(v.Name) == m.self.ID })
}

func (m *Machine) stand() {
	c, master := &m.campaign, m.master()
	forced := m.handOver != nil && m.handOver.ready
	if master == nil || !master.votes() || !master.failed && !forced {
		*c = campaign{}
		return
	}
	if !c.active {
		*c = campaign{active: true, since: m.now}
	}
	if c.epoch != 0 && !m.tally(master) {
		return
	}
	if excuse := m.excuse(forced); excuse != "" {
		if excuse != c.excuse {
			m.warnf("This replica cannot replace its master: %s", excuse)
		}
		c.excuse, c.since = excuse, m.now
		return
	}
	wait := c.retry
	if !forced {
		wait += time.Duration(m.rank()) * min(m.set.NodeTimeout/2, maxStagger)
	}
	if m.due(c.since + wait) {
		m.canvass(master, forced)
	}
}

func (m *Machine) excuse(forced bool) string {
	if reason := m.unfit(); reason != "" && !forced {
		return reason
	}
	reached := 0
	for p := range m.peers() {
		if p.votes() && p.answers() {
			reached++
		}
	}
	if needed := m.majority(); reached < needed {
		return fmt.Sprintf("it needs the votes of %d masters and reaches %d", needed, reached)
	}
	return ""
}

func (m *Machine) canvass(master *node, forced bool) {
	c := &m.campaign
	m.ballot.Current++
	m.promise()
	c.epoch, c.end, c.votes = m.ballot.Current, m.now+m.set.NodeTimeout/2, map[ID]election.Vote{}
	m.due(c.end)
	m.notef("Asking for votes to replace %s in epoch %d, at offset %d", master.ID, c.epoch, m.data.Offset)
	ask := &Ask{Epoch: c.epoch, Master: master.ID, MasterEpoch: master.Epoch, Slots: master.Owned, Forced: forced}
	for p := range m.peers() {
		if p.votes() {
			m.tell(p).Ask = ask
		}
	}
}

func (m *Machine) hearVote(p *node, msg *Message) {
	switch c := &m.campaign; {
	case c.epoch == 0:
	case msg.Granted == c.epoch:
		c.votes[p.ID] = election.Vote{Epoch: c.epoch, Leader: string(m.self.ID)}
	case msg.Refused == c.epoch && c.votes[p.ID].Leader == "":
		c.votes[p.ID] = election.Vote{Epoch: c.epoch}
		// The request may only have overtaken the news of the failure.
		c.end = min(c.end, m.now+m.set.NodeTimeout/10<<min(c.losses, 3))
	}
}

// tally reports whether the open election is lost, so that another may follow.
func (m *Machine) tally(master *node) (lost bool) {
	c := &m.campaign
	var votes []election.Vote
	for p := range m.peers() {
		if vote, answered := c.votes[p.ID]; p.votes() && (answered || !p.suspected && !p.failed) {
			votes = append(votes, vote)
		}
	}
	switch count := election.Count(string(m.self.ID), c.epoch, m.majority(), votes); {
	case count.Outcome == election.Won:
		m.warnf("Failover election won in epoch %d, with %v", c.epoch, count)
		m.self.Epoch = c.epoch
		m.succeed(master)
		return false
	case count.Outcome == election.Open && !m.due(c.end):
		return false
	default:
		m.notef("Failover election lost in epoch %d, with %v", c.epoch, count)
	}
	limit := min(firstRetry<<min(c.losses, 16), m.set.NodeTimeout)
	c.epoch, c.since, c.retry = 0, m.now, limit/2+m.jitter(limit/2)
	c.losses++
	return true
}

// succeed takes the master's place, under the epoch that this node now has.
func (m *Machine) succeed(master *node) {
	m.changeRole("", m.self.Shard)
	m.give(m.self, new(master.Owned))
}

// vote answers a replica. A master that has voted for one gives it two timeouts
// to take over before it votes for another of the same shard.
func (m *Machine) vote(p *node, ask *Ask) {
	master, refusal := m.member(ask.Master), ""
	ballot, granted := m.ballot.Cast(ask.Epoch, string(p.ID))
	promised := master != nil && m.now-master.heirSince < 2*m.set.NodeTimeout
	switch {
	case m.correct(p, &ask.Slots, ask.MasterEpoch):
		refusal = "some of its slots have moved on"
	case !m.self.votes():
		refusal = "this node has no slots"
	case master == nil || p.Master != master.ID:
		refusal = "it is not known as a replica of that master"
	case !master.failed && !ask.Forced:
		refusal = "its master has not failed"
	case promised && master.heir != p.ID:
		refusal = "another replica of its master has had a vote"
	case !granted:
		refusal = "the epoch is spent"
	}
	if refusal != "" {
		m.notef("Failover vote refused to %s in epoch %d: %s", p.ID, ask.Epoch, refusal)
		m.tell(p).Refused = ask.Epoch
		return
	}
	if m.ballot = ballot; !promised {
		master.heir, master.heirSince = p.ID, m.now
	}
	m.promise()
	m.notef("Failover vote granted to %s in epoch %d", p.ID, ask.Epoch)
	m.tell(p).Granted = ask.Epoch
}
