package sentinel

import (
	"encoding/json"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/maintenance"
	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/machine"
)

func (a *agent) Overview() (groups []overview.Group) {
	var names []string
	a.act(func(m *machine.Machine) { names = m.Names() })
	for _, name := range names {
		var finish func() overview.Group
		if a.act(func(*machine.Machine) { finish, _ = a.account(name) }); finish != nil {
			groups = append(groups, finish())
		}
	}
	return groups
}

func (a *agent) Revise(name string, revise func(*overview.Group)) {
	a.act(func(*machine.Machine) { a.ownName, a.revise = name, revise })
}

// account takes what needs the lock, and returns the rest of the work.
func (a *agent) account(name string) (finish func() overview.Group, err error) {
	s, g, err := a.machine.Account(name)
	if err != nil {
		return nil, err
	}
	own, revise := name == a.ownName, a.revise
	return func() overview.Group {
		g.Members = members(&s)
		for _, p := range s.Peers {
			g.Peers = append(g.Peers, overview.Peer{Addr: p.Addr.String(), Up: !p.Down})
		}
		if own {
			revise(&g)
		}
		return g
	}, nil
}

// describeForOperator serves SENTINEL OVERVIEW name.
func (a *agent) describeForOperator(r *frontend.Request) error {
	finish, err := a.account(string(r.Args[2]))
	if err != nil {
		return err
	}
	answer := replyLater(r)
	a.tasks.Go(func() {
		document, err := json.Marshal(finish())
		a.port.Lock()
		defer a.port.Unlock()
		answer(func(out *resp.Writer) { out.Bulk(document) }, err)
	})
	return nil
}

// maintain serves SENTINEL MAINTENANCE name milliseconds. A peer that passes an
// order on adds its stamp.
func (a *agent) maintain(r *frontend.Request) error {
	name := string(r.Args[2])
	millis, ok := resp.ParseInt(r.Args[3])
	if longest := maintenance.Longest.Milliseconds(); !ok || millis < 0 || millis > longest {
		return fmt.Errorf("maintenance lasts from 0 to %d milliseconds", longest)
	}
	length := time.Duration(millis) * time.Millisecond
	switch {
	case len(r.Args) > 4:
		stamp, ok := resp.ParseInt(r.Args[4])
		if !ok || len(r.Args) > 5 {
			return errSyntax
		}
		a.machine.HearMaintenance(name, maintenance.Order{Stamp: stamp, Left: length})
	case a.operators[name] != nil:
		return a.delegate(r, func(o control.Operator) (func(*resp.Writer), error) { return nil, o.Maintain(length) })
	default:
		if err := a.machine.Suspend(name, length); err != nil {
			return err
		}
	}
	r.Out.OK()
	return nil
}

func members(s *machine.MasterStatus) []overview.Member {
	master := member(s, &s.Master)
	master.Master = true
	list := []overview.Member{master}
	links := replicaLinks(s.Master.InfoText)
	for i := range s.Replicas {
		n := &s.Replicas[i]
		m := member(s, n)
		m.Linked = m.Up && master.Up && n.Info.LinkUp
		if link, listed := links[m.Addr]; listed && m.Linked && m.Usage != nil {
			// Both offsets come from the master's one reply, so they are of one moment.
			m.Lag = new(max(master.Offset-number(link, "offset"), 0))
			m.Usage.Silence = new(time.Duration(number(link, "lag")) * time.Second)
		}
		for _, verdict := range s.Readiness.Ranking.Excluded {
			if verdict.Name == m.Addr {
				m.Unfit = verdict.Reason
			}
		}
		list = append(list, m)
	}
	return list
}

func member(s *machine.MasterStatus, n *machine.NodeStatus) overview.Member {
	m := overview.Member{Addr: n.Addr.String(), Up: !n.Down, Priority: n.Info.Priority, Offset: n.Info.Offset}
	if s.Steered {
		// Down is the group's own word there, which it has no use for.
		m.Up = n.Connected && n.Waiting < s.DownAfter
	}
	if m.Up && n.InfoText != "" {
		m.Usage = usage(n.InfoText)
	}
	return m
}

func usage(info string) *overview.Usage {
	u := &overview.Usage{}
	fields := map[string]*int64{
		"used_memory": &u.Memory, "connected_clients": &u.Clients, "total_commands_processed": &u.Commands,
		"sync_full": &u.FullSyncs, "sync_partial_ok": &u.PartialSyncs,
	}
	for line := range strings.Lines(info) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		if field := fields[name]; field != nil {
			*field, _ = strconv.ParseInt(value, 10, 64)
		} else if strings.HasPrefix(name, "db") {
			u.Keys += number(value, "keys")
		}
	}
	return u
}

// replicaLinks finds, by address, the lines of a master's INFO about its replicas.
func replicaLinks(info string) map[string]string {
	links := map[string]string{}
	for line := range strings.Lines(info) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		if strings.HasPrefix(name, "slave") && item(value, "state") == "online" {
			links[net.JoinHostPort(item(value, "ip"), item(value, "port"))] = value
		}
	}
	return links
}

// item reads one value from a list such as "keys=3,expires=0".
func item(list, name string) string {
	for pair := range strings.SplitSeq(list, ",") {
		if value, ok := strings.CutPrefix(pair, name+"="); ok {
			return value
		}
	}
	return ""
}

func number(list, name string) int64 {
	n, _ := strconv.ParseInt(item(list, name), 10, 64)
	return n
}
