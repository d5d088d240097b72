package web

import (
	"errors"
	"fmt"
	"slices"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/group"
	"github.com/picket-ha/picket/internal/overview"
)

// Source is one thing that a process runs. A new kind of source has its own part
// of overview.Process, which a file of package metrics and a module of the page
// then show.
type Source struct {
	// Describe, if set, fills in its part.
	Describe func(*overview.Process)
	// Checks says why it would fail each probe that it has an opinion on. None may
	// wait for a command to end.
	Checks map[Probe]func() error
}

// Probe is the path of a question. The answer is yes if some source has an opinion
// on it and none objects.
type Probe string

// The probes.
const (
	Ready   Probe = "/readyz"
	Master  Probe = "/master"
	Replica Probe = "/replica"
)

func (p Probe) check(sources []Source) error {
	verdict := errors.New("this process runs no data node")
	for _, s := range sources {
		if check := s.Checks[p]; check != nil {
			if verdict = check(); verdict != nil {
				break
			}
		}
	}
	return verdict
}

// Node is a data node.
func Node(n control.RunningNode) Source {
	is := func(wanted ...overview.Role) func() error {
		return func() error {
			if role := n.Role(); !slices.Contains(wanted, role) {
				return fmt.Errorf("this node's role is %s", role)
			}
			return nil
		}
	}
	return Source{
		Describe: func(p *overview.Process) { p.Node = n.Overview() },
		Checks:   map[Probe]func() error{Ready: is(overview.Master, overview.Replica), Master: is(overview.Master), Replica: is(overview.Replica)},
	}
}

// Agent is an agent alone. It is ready once it reaches enough others to elect a leader.
func Agent(a control.RunningAgent) Source {
	return Source{
		Describe: func(p *overview.Process) { p.Groups = a.Overview() },
		Checks: map[Probe]func() error{Ready: func() error {
			for _, g := range a.Overview() {
				if g.LiveVoters < g.VotesNeeded {
					return fmt.Errorf("%s: %d agents are up, and a failover needs %d", g.Name, g.LiveVoters, g.VotesNeeded)
				}
			}
			return nil
		}},
	}
}

// Member is a node and an agent in a group. The group's objections come first,
// since they say more.
func Member(n control.RunningNode, a control.RunningAgent, g *group.Group) []Source {
	return []Source{
		{Checks: map[Probe]func() error{Ready: g.CheckCurrent, Replica: g.CheckHeard}},
		Node(n),
		{Describe: func(p *overview.Process) { p.Node.Group, p.Groups = g.Name(), a.Overview() }},
	}
}

// Cluster is a node's membership of a cluster.
func Cluster(c control.RunningCluster) Source {
	return Source{
		Describe: func(p *overview.Process) { p.Cluster = c.ClusterOverview() },
		Checks:   map[Probe]func() error{Ready: c.CheckUp},
	}
}
