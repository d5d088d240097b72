package machine

import (
	"fmt"
	"strings"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Status is what an agent knows at one moment. It shares nothing that changes.
type Status struct {
	// Tilted is set, since TiltedFor, while the agent distrusts its clock.
	Tilted    bool
	TiltedFor time.Duration
	Crashes   Crashes
	Masters   []MasterStatus
}

// MasterStatus is the state of one monitored name.
type MasterStatus struct {
	Name        string
	Master      NodeStatus
	Replicas    []NodeStatus
	Peers       []PeerStatus
	ConfigEpoch election.Epoch
	// Steered means that a group decides on this name, and judges its readiness.
	Steered bool

	Quorum, ParallelSyncs              int
	DownAfter, FailoverTimeout         time.Duration
	NotificationScript, ReconfigScript string

	// Agreed is o_down, since AgreedFor.
	Agreed    bool
	AgreedFor time.Duration
	// Phase is that of the failover which this agent is leading, or empty.
	Phase  Phase
	Manual bool

	Readiness Readiness
}

// Readiness says whether a failover would work now.
type Readiness struct {
	// Obstacle is empty if it would.
	Obstacle string
	// Usable counts the agents that are not down, out of Voters, this one included.
	Usable, Voters, VotesNeeded int
	// Ranking is the order in which the replicas would be promoted.
	Ranking election.Ranking
}

// LinkStatus is how a node or a peer answers. Its times are ages.
type LinkStatus struct {
	Addr      wire.Address
	Connected bool
	// Down is s_down, since DownFor.
	Down    bool
	DownFor time.Duration
	// Waiting is the age of the oldest PING without a valid reply, or zero.
	Waiting, LastOK, LastReply time.Duration
	Pending, Sharers           int
}

// NodeStatus is the state of a data node.
type NodeStatus struct {
	LinkStatus
	// Info is what it said InfoAge ago. Its Role is empty if it has yet to answer.
	Info     wire.Info
	InfoText string
	InfoAge  time.Duration
	RoleAge  time.Duration

	ScriptKilled bool
	// Its part in a failover under way.
	Promoted, RepointSent, RepointSyncing, RepointDone bool
}

// PeerStatus is the state of another agent.
type PeerStatus struct {
	LinkStatus
	ID        string
	LastHello time.Duration
	// SeesMasterDown and Vote are its last answers.
	SeesMasterDown bool
	Vote           election.Vote
}

// Status describes the agent and all its masters.
func (m *Machine) Status() Status {
	s := Status{Crashes: m.crashes}
	s.Tilted, s.TiltedFor = m.age(m.tiltSince)
	for _, w := range m.watches {
		s.Masters = append(s.Masters, w.status())
	}
	return s
}

// MasterStatus describes one master.
func (m *Machine) MasterStatus(name string) (MasterStatus, error) {
	if w := m.byName[name]; w != nil {
		return w.status(), nil
	}
	return MasterStatus{}, ErrNoMaster
}

// MasterAddress returns the address to give to clients.
func (m *Machine) MasterAddress(name string) (wire.Address, bool) {
	if w := m.byName[name]; w != nil {
		return m.public(w.master.addr), true
	}
	return wire.Address{}, false
}

// ID returns the agent's ID.
func (m *Machine) ID() string { return m.id }

// Names lists the monitored masters.
func (m *Machine) Names() []string {
	names := make([]string, len(m.watches))
	for i, w := range m.watches {
		names[i] = w.name
	}
	return names
}

func (m *Machine) age(since time.Duration) (bool, time.Duration) {
	if since == never {
		return false, 0
	}
	return true, m.now - since
}

func (w *watch) status() MasterStatus {
	o := &w.options
	s := MasterStatus{
		Name: w.name, Master: w.nodeStatus(w.master), ConfigEpoch: w.configEpoch, Steered: w.steering != nil,
		Quorum: o.Quorum, ParallelSyncs: o.ParallelSyncs, DownAfter: o.DownAfter, FailoverTimeout: o.FailoverTimeout,
		NotificationScript: o.NotificationScript, ReconfigScript: o.ReconfigScript,
		Readiness: w.readiness(),
	}
	s.Agreed, s.AgreedFor = w.m.age(w.agreedSince)
	if f := w.failover; f != nil {
		s.Phase, s.Manual = f.phase, f.Manual
	}
	for _, n := range w.replicas {
		s.Replicas = append(s.Replicas, w.nodeStatus(n))
	}
	for _, v := range w.voters {
		s.Peers = append(s.Peers, PeerStatus{
			LinkStatus: w.m.linkStatus(&v.instance, v.downSince, v.watches), ID: v.id, LastHello: w.m.now - v.heardAt,
			SeesMasterDown: w.master.downSince != never && w.agrees(v), Vote: v.vote,
		})
	}
	return s
}

func (m *Machine) linkStatus(i *instance, downSince time.Duration, sharers int) LinkStatus {
	s := LinkStatus{
		Addr: m.public(i.addr), Connected: i.answering, Pending: len(i.cmd.pending), Sharers: sharers,
		Waiting: max(m.now-i.waitingSince, 0), LastOK: m.now - i.lastOK, LastReply: m.now - i.lastReply,
	}
	s.Down, s.DownFor = m.age(downSince)
	return s
}

func (w *watch) nodeStatus(n *node) NodeStatus {
	s := NodeStatus{
		LinkStatus: w.m.linkStatus(&n.instance, n.downSince, 1),
		Info:       n.info, InfoText: n.infoText, RoleAge: w.m.now - n.roleSince,
		ScriptKilled: n.scriptKilled, Promoted: w.failover != nil && w.failover.target == n && n != w.master,
		RepointSent: n.repoint == repointSent, RepointSyncing: n.repoint == repointSyncing, RepointDone: n.repoint == repointDone,
	}
	_, s.InfoAge = w.m.age(n.infoAt)
	return s
}

func (w *watch) readiness() Readiness {
	r := Readiness{Usable: 1, Voters: len(w.voters) + 1, VotesNeeded: w.needed(), Ranking: w.rank(Request{})}
	for _, v := range w.voters {
		if v.downSince == never {
			r.Usable++
		}
	}
	winner, found := r.Ranking.Winner()
	switch {
	case w.m.tilted():
		r.Obstacle = "this agent is in TILT mode"
	case w.m.saveErr != nil:
		r.Obstacle = "this agent cannot save its vote: " + w.m.saveErr.Error()
	case r.Usable < r.VotesNeeded:
		r.Obstacle = fmt.Sprintf("%d of %d agents are usable, and a leader needs %d votes", r.Usable, r.Voters, r.VotesNeeded)
	case !found:
		r.Obstacle = "no replica can be promoted: " + r.Ranking.String()
	default:
		if missing := w.replicaNamed(winner.Name).audit.missing; len(missing) > 0 && missing[0] == promoteCommand {
			r.Obstacle = winner.Name + " does not allow this agent " + strings.Join(missing, ", ")
		}
	}
	return r
}
