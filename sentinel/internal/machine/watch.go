package machine

import (
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// What one master can make an agent remember, whatever it is told.
const (
	maxReplicas = 1024
	maxVoters   = 128
)

// watch is one monitored name: its master, its replicas, and the peers that
// vote on it.
type watch struct {
	m       *Machine
	name    string
	options config.Options

	master   *node
	replicas []*node
	voters   []*voter
	// configEpoch is the epoch in which master took its place, at masterSince.
	configEpoch election.Epoch
	masterSince time.Duration
	// histories holds the replication IDs last seen on its masters.
	histories []string
	// repointedAt is when the leader of the last switch is done with the replicas.
	repointedAt time.Duration

	agreedSince time.Duration // o_down, or never
	candidacy
	failover *failover
	history  overview.History
	suspension
	// steering is set once a group decides in place of this watch.
	steering *steering

	wake    time.Duration
	touched bool
}

func (m *Machine) addWatch(c config.Master) {
	w := &watch{
		m: m, name: c.Name, options: c.Options, configEpoch: c.ConfigEpoch, masterSince: m.now, agreedSince: never,
		candidacy: candidacy{ballot: election.Ballot{
			Current: max(c.ConfigEpoch, c.LeaderEpoch), Vote: election.Vote{Epoch: c.LeaderEpoch},
		}},
	}
	w.master = w.newNode(c.Addr)
	for _, addr := range c.Replicas {
		w.replicas = append(w.replicas, w.newNode(addr))
	}
	for _, p := range c.Peers {
		if p.ID != m.id {
			w.addVoter(p.ID, p.Addr)
		}
	}
	m.watches, m.byName[w.name] = append(m.watches, w), w
	w.announce(logging.Warning, "+monitor", "%s quorum %d", w.label(w.master), w.options.Quorum)
	w.touch()
}

func (w *watch) state() config.Master {
	c := config.Master{
		Name: w.name, Addr: w.master.addr, Options: w.options,
		ConfigEpoch: w.configEpoch, LeaderEpoch: w.ballot.Vote.Epoch,
	}
	for _, n := range w.replicas {
		c.Replicas = append(c.Replicas, n.addr)
	}
	for _, v := range w.voters {
		c.Peers = append(c.Peers, config.Peer{ID: v.id, Addr: v.addr})
	}
	return c
}

// touch makes the watch advance before the next Effects are handed out.
func (w *watch) touch() {
	if !w.touched {
		w.touched = true
		w.m.touched = append(w.m.touched, w)
	}
}

// advance does all that is due: it judges, then acts, then asks. It can run at
// any time, and leaves in wake the next time at which it has to.
func (w *watch) advance() {
	w.wake = forever
	w.endProbation()
	if !w.m.tilted() || w.steering != nil {
		w.judge()
		w.stand()
		w.stepFailover()
		w.repair()
	}
	w.tend(w.master)
	for _, n := range w.replicas {
		w.tend(n)
	}
	for _, v := range w.voters {
		w.tendVoter(v)
	}
	w.remind()
}

func (w *watch) nodes() []*node { return append([]*node{w.master}, w.replicas...) }

// nodeAt finds the master or a replica by any spelling of its address.
func (w *watch) nodeAt(addr wire.Address) *node {
	if w.m.same(w.master.addr, addr) {
		return w.master
	}
	if at := slices.IndexFunc(w.replicas, func(n *node) bool { return w.m.same(n.addr, addr) }); at >= 0 {
		return w.replicas[at]
	}
	return nil
}

func (w *watch) addReplica(addr wire.Address) {
	n := w.newNode(addr)
	w.replicas = append(w.replicas, n)
	w.m.changed()
	w.report(logging.Notice, "+slave", w.label(n))
}

// dropReplicas forgets the replicas that match, but for one being promoted.
func (w *watch) dropReplicas(match func(*node) bool) {
	for _, n := range slices.Clone(w.replicas) {
		if match(n) && (w.failover == nil || w.failover.target != n) {
			w.replicas = slices.DeleteFunc(w.replicas, func(other *node) bool { return other == n })
			w.m.disconnect(n)
			w.m.changed()
		}
	}
}

// makeRoom forgets one replica if there is no room for another: for choice, one
// that does not answer.
func (w *watch) makeRoom() {
	if len(w.replicas) >= maxReplicas {
		spare := w.replicas[max(slices.IndexFunc(w.replicas, func(n *node) bool { return !n.answering }), 0)]
		w.dropReplicas(func(n *node) bool { return n == spare })
	}
}

// dropAliases forgets replicas that have turned out to be a node already known.
func (w *watch) dropAliases() {
	// To go on would be to make that node a replica of itself.
	if f := w.failover; f != nil && f.target != nil && f.target != w.master && w.nodeAt(f.target.addr) == w.master {
		w.cancel("the master's name now leads to the replica that was chosen")
	}
	w.dropReplicas(func(n *node) bool { return w.nodeAt(n.addr) != n })
}

// switchTo makes the node at addr the master, and the old one a replica. The
// links stay open, so the new master is under watch from the first moment.
func (w *watch) switchTo(addr wire.Address, epoch election.Epoch, role string) {
	m, old, next := w.m, w.master, w.nodeAt(addr)
	if next == nil {
		next = w.newNode(addr)
		w.makeRoom()
	}
	w.replicas = append(slices.DeleteFunc(w.replicas, func(n *node) bool { return n == next }), old)
	w.master, w.masterSince, w.repointedAt = next, m.now, m.now+w.options.FailoverTimeout
	w.agreedSince, w.candidacy = never, candidacy{ballot: w.ballot, voteSaved: w.voteSaved}
	w.setConfigEpoch(epoch)

	old.deposed, old.downSince, old.rebootedAt = true, never, never
	next.deposed, next.downSince, next.onProbation = false, never, false
	next.roleSince, next.waitingSince = m.now, max(next.waitingSince, m.now)
	for _, v := range w.voters {
		v.saidDownAt = never
	}
	for _, n := range w.nodes() {
		n.refresh.hurry()
		n.repoint, n.refusal = repointNone, ""
	}

	w.announce(logging.Warning, "+switch-master", "%s %s %s", w.name, m.spell(old.addr), m.spell(next.addr))
	for _, n := range w.replicas {
		w.report(logging.Notice, "+slave", w.label(n))
	}
	if path := w.options.ReconfigScript; path != "" {
		args := slices.Concat([]string{w.name, role, "start"}, m.public(old.addr).Words(), m.public(next.addr).Words())
		m.out.Scripts = append(m.out.Scripts, Script{path, args})
	}
}

// setConfigEpoch records a newer configuration and tells everyone at once.
func (w *watch) setConfigEpoch(epoch election.Epoch) {
	w.configEpoch, w.ballot.Current = epoch, max(w.ballot.Current, epoch)
	w.m.changed()
	w.m.out.News = true
	w.hurryHellos()
}
