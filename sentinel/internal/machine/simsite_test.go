package machine_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/sim"
	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

const (
	name      = "m"
	downAfter = 500 * time.Millisecond
	// failoverTimeout is the default. No story is given that long, so none can
	// pass by waiting it out.
	failoverTimeout = 3 * time.Minute
)

// site is data nodes and agents, each on a host of its own, and the record of
// what the agents have said.
type site struct {
	*sim.World
	net    *sim.Network
	nodes  []*node
	agents []*agent

	diskDelay, syncTime time.Duration
	// hasty plants a bug: votes leave before they are on disk.
	hasty bool
	// onEvent, if set, sees each event while its agent is still at work.
	onEvent func(line string)

	events  []event
	leaders map[election.Epoch]*agent
	votes   map[ballotPaper]string
}

type event struct {
	at   time.Duration
	line string
}

type ballotPaper struct {
	voter *agent
	epoch election.Epoch
}

// newSite has the first node as master. Its agents are yet to be started.
func newSite(w *sim.World, nodes, agents, quorum int) *site {
	s := &site{
		World: w, net: sim.NewNetwork(w), diskDelay: 5 * time.Millisecond, syncTime: 10 * time.Millisecond,
		leaders: map[election.Epoch]*agent{}, votes: map[ballotPaper]string{},
	}
	for i := range nodes {
		n := &node{host: s.newHost(i, 6379), priority: wire.DefaultPriority, history: s.newID(), offset: 100}
		if s.nodes = append(s.nodes, n); i > 0 {
			n.upstream = s.nodes[0]
		}
		n.start()
		w.Every(20*time.Millisecond, n.replicate)
	}
	for i := range agents {
		master := config.Master{Name: name, Addr: s.nodes[0].addr, Options: config.DefaultOptions(quorum)}
		master.DownAfter, master.FailoverTimeout = downAfter, failoverTimeout
		s.agents = append(s.agents, &agent{host: s.newHost(nodes+i, 26379), disk: config.Agent{ID: s.newID(), Masters: []config.Master{master}}})
	}
	return s
}

func (s *site) newHost(index, port int) *host {
	return &host{site: s, index: index, addr: wire.Address{Host: fmt.Sprint("127.0.0.", index+1), Port: port}}
}

func (s *site) newID() string { return fmt.Sprintf("%016x%024x", s.Rand.Uint64(), s.Rand.Uint64()) }

func (s *site) hosts() (all []*host) {
	for _, n := range s.nodes {
		all = append(all, n.host)
	}
	for _, a := range s.agents {
		all = append(all, a.host)
	}
	return all
}

func (s *site) nodeAt(addr string) *node {
	return s.nodes[slices.IndexFunc(s.nodes, func(n *node) bool { return n.addr.String() == addr })]
}

// open starts the agents and waits until each has all the others on its disk.
func (s *site) open() *site {
	for _, a := range s.agents {
		a.start()
	}
	s.await(10*time.Second, func() error {
		for _, a := range s.agents {
			if m := a.disk.Masters[0]; len(m.Peers) != len(s.agents)-1 || len(m.Replicas) != len(s.nodes)-1 {
				return fmt.Errorf("%v knows %d peers and %d replicas", a, len(m.Peers), len(m.Replicas))
			}
		}
		return nil
	})
	s.pass(time.Second + s.Upto(time.Second))
	return s
}

func (s *site) pass(d time.Duration) {
	over := false
	s.After(d, func() { over = true })
	s.Run(2*d+time.Second, func() bool { return over })
}

// await lets time pass until check is content, and fails the run if it never is.
func (s *site) await(limit time.Duration, check func() error) {
	err := check()
	for end := s.Now + limit; err != nil && s.Now < end && s.Err() == nil; err = check() {
		s.pass(10 * time.Millisecond)
	}
	if err != nil {
		s.Failf("after %v: %v", limit, err)
	}
}

// matching lists the events, each written "name payload (why)", that have the
// given start. In that, "..." stands for any text.
func (s *site) matching(start string) []event {
	return slices.DeleteFunc(slices.Clone(s.events), func(e event) bool { return !testkit.Matches(e.line, start+"...") })
}

func (s *site) awaitEvent(limit time.Duration, start string) {
	s.await(limit, func() error {
		if len(s.matching(start)) == 0 {
			return errors.New("no event " + start)
		}
		return nil
	})
}

// upon does something right after the next event that has the given start.
func (s *site) upon(start string, work func()) {
	s.onEvent = func(line string) {
		if strings.HasPrefix(line, start) {
			s.onEvent = nil
			s.After(0, work)
		}
	}
}

func (s *site) forbid(start string) {
	if found := s.matching(start); len(found) > 0 {
		s.Failf("at %v there was the event %s", found[0].at, found[0].line)
	}
}

// agreed returns the master, if all agents that run name one that is a master.
func (s *site) agreed() (master *node, err error) {
	for _, a := range s.agents {
		if !a.up() {
			continue
		}
		addr, _ := a.machine.MasterAddress(name)
		switch n := s.nodeAt(addr.String()); {
		case !n.up() || n.upstream != nil:
			return nil, fmt.Errorf("%v names %v, which is no working master", a, n)
		case master != nil && n != master:
			return nil, fmt.Errorf("the agents name both %v and %v", master, n)
		default:
			master = n
		}
	}
	return master, nil
}

func (s *site) awaitMaster(limit time.Duration, want ...*node) {
	s.await(limit, func() error {
		master, err := s.agreed()
		if err == nil && !slices.Contains(want, master) {
			err = fmt.Errorf("the master is %v, and not one of %v", master, want)
		}
		return err
	})
}

// converged requires one master that every node which runs replicates from.
func (s *site) converged() error {
	master, err := s.agreed()
	for _, n := range s.nodes {
		if err == nil && n.up() && n != master && (n.upstream != master || !n.linked) {
			err = fmt.Errorf("%v does not replicate from the master %v", n, master)
		}
	}
	return err
}

func (s *site) noteVote(voter *agent, vote election.Vote) {
	paper := ballotPaper{voter, vote.Epoch}
	if earlier, cast := s.votes[paper]; cast && earlier != vote.Leader {
		s.Failf("%v votes twice in epoch %d", voter, vote.Epoch)
	}
	s.votes[paper] = vote.Leader
}

func (s *site) noteLeader(a *agent, epoch election.Epoch) {
	if rival := s.leaders[epoch]; rival != nil {
		s.Failf("epoch %d has two leaders: %v and %v", epoch, rival, a)
	}
	s.leaders[epoch] = a
	held := 0
	for _, voter := range s.agents {
		if voter == a || s.votes[ballotPaper{voter, epoch}] == a.disk.ID {
			held++
		}
	}
	if held < max(a.disk.Masters[0].Quorum, len(s.agents)/2+1) {
		s.Failf("%v leads epoch %d with %d of %d votes", a, epoch, held, len(s.agents))
	}
}

func (s *site) noteEvent(from *agent, line string) {
	line = strings.TrimSpace(line)
	s.Logf("%v: %s", from, line)
	s.events = append(s.events, event{s.Now, line})
	if s.onEvent != nil {
		s.onEvent(line)
	}
}
