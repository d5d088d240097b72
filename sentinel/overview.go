package sentinel

import (
	"encoding/json"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
)

// Overview takes the lock for one master at a time, since there may be hundreds.
func (a *agent) Overview() (groups []overview.Group) {
	var names []string
	a.act(func(m *machine.Machine) { names = m.Names() })
	for _, name := range names {
		if g, err := a.overviewOf(name); err == nil {
			groups = append(groups, g)
		}
	}
	return groups
}

func (a *agent) Revise(name string, revise func(*overview.Group)) {
	a.act(func(*machine.Machine) { a.ownName, a.revise = name, revise })
}

// overviewOf takes the lock, and has given it back when it calls on the group.
func (a *agent) overviewOf(name string) (g overview.Group, err error) {
	var revise func(*overview.Group)
	a.act(func(m *machine.Machine) {
		if g, err = m.Overview(name); err == nil && name == a.ownName {
			revise = a.revise
		}
	})
	if revise != nil {
		revise(&g)
	}
	return g, err
}

// describeForOperator serves SENTINEL OVERVIEW name.
func (a *agent) describeForOperator(r *frontend.Request) error {
	name := string(r.Args[2])
	a.replyFrom(r, func() (func(*resp.Writer), error) {
		g, err := a.overviewOf(name)
		if err != nil {
			return nil, err
		}
		document, err := json.Marshal(g)
		return func(out *resp.Writer) { out.Bulk(document) }, err
	})
	return nil
}
