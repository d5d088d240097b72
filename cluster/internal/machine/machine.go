package machine

import (
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/slot"
)

const (
	// Never is later than any time, and longAgo earlier. Both leave room for sums.
	Never   time.Duration = 1 << 61
	longAgo               = -Never
)

// Settings are the directives that the rules depend on.
type Settings struct {
	Endpoint
	NodeTimeout  time.Duration
	FullCoverage bool
	NoFailover   bool
	// MaxDataAge is for how long after it last heard its master a replica may
	// stand. Zero is no limit.
	MaxDataAge time.Duration
	// Migrate lets a node move to another shard by itself. A master keeps Barrier replicas.
	Migrate bool
	Barrier int
}

// Event is a message, news from the bus, or an operator's command.
type Event interface{ happen(*Machine) error }

// Effects are the caller's duties after a step, in this order.
type Effects struct {
	// Promised means that State must be on disk before anything else is done. For
	// as long as that fails, the caller sends nothing and keeps the old Assignment.
	Promised bool
	// Changed means that View differs in more than times and Vitals. State should
	// be saved soon.
	Changed bool
	// Lease is the time until which the node may serve.
	Lease time.Duration
	// Redial lists nodes whose connection may be dead without knowing it.
	Redial  []ID
	Send    []Envelope
	Notices []Notice
	// Wake is when to step again if nothing happens.
	Wake time.Duration
	// Refusal says why a command was not carried out.
	Refusal error
}

// Envelope is a message for the node To at Addr, or for whoever is there if To is empty.
type Envelope struct {
	To      ID
	Addr    string
	Message *Message
}

// Notice is a line for the log.
type Notice struct {
	Level slog.Level
	Text  string
}

// Machine is one node's part in a cluster.
type Machine struct {
	rand   *rand.Rand
	ballot election.Ballot
	self   *node
	// nodes is in the order of IDs, and includes self.
	nodes                []*node
	migrating, importing map[int]ID
	membership
	// stampBase makes the pings of this run differ from those of any other.
	stampBase int64

	vitals      Vitals
	down        bool
	lease       time.Duration
	heardMaster time.Duration
	partAt      time.Duration // when to leave an epoch that another master has too
	spareSince  time.Duration
	campaign    campaign
	handOver    *handOver
	pause       *pause

	// These belong to the current step.
	now  time.Duration
	set  Settings
	data control.ShardStatus
	out  Effects
}

// node is what the machine knows of one node. Its Version is zero until its
// Record has arrived.
type node struct {
	Known
	count int // of Owned
	// ceded are slots that this node has taken from it by SETSLOT, and that it still claims.
	ceded slot.Set
	// defences is how many more epochs this node will take to keep those.
	defences int
	// listedAt is its bus address according to gossip, if gossip lists it.
	listedAt string
	has      uint64 // the version of our Record that it holds, or has been sent
	vitals   Vitals
	health
	// heir is the replica of this master that got our last vote, at heirSince.
	heir      ID
	heirSince time.Duration
	next      *Message
}

// New returns the machine of a node that has just started. The State is valid or zero.
func New(saved State, r *rand.Rand) *Machine {
	m := &Machine{
		rand: r, ballot: election.Ballot{Current: saved.CurrentEpoch, Vote: election.Vote{Epoch: saved.VoteEpoch}},
		migrating: map[int]ID{}, importing: map[int]ID{}, stampBase: 1 + r.Int64N(int64(Never)),
		down: true, heardMaster: longAgo, partAt: Never, spareSince: Never, out: Effects{Wake: Never},
	}
	m.banned = map[ID]time.Duration{}
	maps.Copy(m.migrating, saved.Migrating)
	maps.Copy(m.importing, saved.Importing)
	for i := range saved.Nodes {
		n := m.add(saved.Nodes[i].ID)
		n.Known, n.count = saved.Nodes[i], saved.Nodes[i].Owned.Len()
	}
	if m.self = m.find(saved.Self); m.self == nil {
		m.self = m.add(newID(r))
		m.self.Shard = newID(r)
	}
	// The first step then finds a change, so each run saves and announces a new version.
	m.self.BusPort = 0
	return m
}

// Step takes an event, or nil for the passing of time.
func (m *Machine) Step(now time.Duration, set Settings, data control.ShardStatus, event Event) Effects {
	overslept := now-m.out.Wake > set.NodeTimeout/2
	m.now, m.set, m.data, m.out = now, set, data, Effects{Wake: Never}
	before := m.self.Record
	m.self.Endpoint, m.self.NoFailover = set.Endpoint, set.NoFailover
	if overslept {
		m.forgive()
	}
	if m.following() && data.Link == control.LinkUp {
		m.heardMaster = now - data.Silence
	}
	if event != nil {
		m.out.Refusal = event.happen(m)
	}

	m.tendMembers()
	m.probe()
	m.judge()
	m.followShard()
	m.tendPause()
	m.tendHandOver()
	m.stand()
	m.assess()
	m.partEpochs()
	m.offerSpare()

	if m.self.Record != before {
		m.self.Version++
		m.promise()
		m.announce()
	}
	m.takeVitals()
	m.post()
	m.out.Lease = m.lease
	return m.out
}

// State returns what to save. It shares nothing with the machine.
func (m *Machine) State() State {
	s := State{
		Self: m.self.ID, CurrentEpoch: m.ballot.Current, VoteEpoch: m.ballot.Vote.Epoch,
		Migrating: maps.Clone(m.migrating), Importing: maps.Clone(m.importing),
	}
	for _, n := range m.nodes {
		if n.Version > 0 {
			s.Nodes = append(s.Nodes, n.Known)
		}
	}
	return s
}

func (m *Machine) promise() { m.out.Promised, m.out.Changed = true, true }

// due reports whether a time has come, and asks to be woken then if not.
func (m *Machine) due(at time.Duration) bool {
	if at > m.now {
		m.out.Wake = min(m.out.Wake, at)
	}
	return at <= m.now
}

func (m *Machine) jitter(limit time.Duration) time.Duration {
	return time.Duration(m.rand.Int64N(int64(limit) + 1))
}

func (m *Machine) notef(format string, args ...any) {
	m.out.Notices = append(m.out.Notices, Notice{slog.LevelInfo, fmt.Sprintf(format, args...)})
}

func (m *Machine) warnf(format string, args ...any) {
	m.out.Notices = append(m.out.Notices, Notice{slog.LevelWarn, fmt.Sprintf(format, args...)})
}
