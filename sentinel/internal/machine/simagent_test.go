package machine_test

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// agent does for a machine what package sentinel does.
type agent struct {
	*host
	disk config.Agent
	// diskErr, while set, fails every save.
	diskErr error
	process
}

// process is what a crash takes away.
type process struct {
	machine         *machine.Machine
	zero, timerAt   time.Duration
	links           map[machine.LinkID]*conn
	saved           machine.Revision
	saving, unsaved bool
	// standing is the epoch in which it last voted for itself.
	standing election.Epoch
}

func (a *agent) start() {
	a.Logf("%v starts", a)
	a.execute = a.serve
	a.process = process{
		machine: machine.New(machine.Options{State: a.disk, Port: a.addr.Port, Seed: a.Rand.Uint64()}),
		zero:    a.Now, links: map[machine.LinkID]*conn{},
	}
	a.act(func(*machine.Machine) {})
}

func (a *agent) crash() {
	a.host.crash()
	for _, id := range slices.Sorted(maps.Keys(a.links)) {
		a.links[id].hangUp()
	}
	a.process = process{}
}

// later schedules work that a crash cancels.
func (a *agent) later(delay time.Duration, work func()) {
	m := a.machine
	a.After(delay, func() {
		if a.machine == m {
			work()
		}
	})
}

func (a *agent) act(call func(*machine.Machine)) {
	call(a.machine.At(a.Now - a.zero))
	effects := a.machine.Effects()
	for _, n := range effects.Notices {
		a.notice(n)
	}
	if effects.Crash {
		a.later(0, a.crash)
		return
	}
	for _, d := range effects.Dial {
		a.dial(d)
	}
	for _, batch := range effects.Send {
		a.links[batch.Link].send(batch)
	}
	for _, id := range effects.HangUp {
		a.links[id].hangUp()
	}
	a.unsaved = a.unsaved || effects.Save
	a.save()
	if at := a.machine.Deadline(); at != a.timerAt {
		a.timerAt = at
		a.later(a.zero+at-a.Now, func() {
			if a.timerAt == at {
				a.act(func(*machine.Machine) {})
			}
		})
	}
}

func (a *agent) notice(n machine.Notice) {
	if n.Level <= logging.Debug {
		return
	}
	line := n.Event + " " + n.Text
	if n.Why != "" {
		line += " (" + n.Why + ")"
	}
	a.noteEvent(a, line)
	switch n.Event {
	case "+vote-for-leader":
		var vote election.Vote
		if _, err := fmt.Sscan(n.Text, &vote.Leader, &vote.Epoch); err == nil && vote.Leader == a.disk.ID {
			a.standing = vote.Epoch
		}
	case "+elected-leader":
		a.noteLeader(a, a.standing)
	}
}

func (a *agent) save() {
	if a.saving || !a.unsaved {
		return
	}
	a.saving, a.unsaved = true, false
	state, revision := a.machine.State()
	a.later(a.Upto(a.diskDelay), func() {
		if a.saving = false; a.diskErr == nil {
			a.disk, a.saved = state, revision
			for _, c := range a.clients {
				c.saved = revision
				c.flush()
			}
		} else {
			a.unsaved = true
			a.dropClients(func(c *conn) bool { return len(c.unsent) > 0 })
		}
		a.act(func(m *machine.Machine) { m.Saved(revision, a.diskErr) })
	})
}

func (a *agent) serve(c *conn, words []string) (reply resp.Value) {
	a.act(func(m *machine.Machine) {
		switch words[0] {
		case "PING":
			reply = status("PONG")
		case "PUBLISH":
			if err := m.Hello(words[2]); err != nil {
				a.Failf("%v refuses the hello of %v: %v", a, c.from, err)
			}
			reply = integer(1)
		case "SENTINEL":
			reply = a.answer(c, words[2:])
		default:
			reply = status("OK")
		}
	})
	return reply
}

func (a *agent) answer(c *conn, args []string) resp.Value {
	addr, _ := wire.ParseAddress(args[0], args[1])
	epoch, _ := wire.ParseEpoch(args[2])
	if args[3] != "*" {
		a.noteVote(c.from, election.Vote{Epoch: epoch, Leader: args[3]})
	}
	answer := a.machine.Question(addr, epoch, args[3])
	if c.saved = a.saved; !a.hasty {
		c.awaited = max(c.awaited, answer.After)
	}
	down := integer(0)
	if answer.Down {
		down.Int = 1
	}
	return array(down, bulk(answer.Vote.Leader), integer(int64(answer.Vote.Epoch)))
}

// noteReplies records the votes that reach this agent.
func (a *agent) noteReplies(c *conn, replies []resp.Value) {
	if items := replies[0].Items; len(items) == 3 && len(items[1].Text) > 0 {
		a.noteVote(a.agents[c.to.index-len(a.nodes)], election.Vote{Epoch: election.Epoch(items[2].Int), Leader: string(items[1].Text)})
	}
}

// failOver is SENTINEL FAILOVER.
func (a *agent) failOver(mode machine.Mode) {
	a.act(func(m *machine.Machine) {
		if err := m.Failover(name, machine.Request{Mode: mode}, func(error) {}); err != nil {
			a.Failf("%v refuses a failover: %v", a, err)
		}
	})
}

// stall makes the agent's clock jump, as it does for a process that was stopped.
func (a *agent) stall(length time.Duration) {
	a.zero -= length
	a.timerAt = 0
}

func (a *agent) view() (s machine.MasterStatus) {
	a.act(func(m *machine.Machine) { s, _ = m.MasterStatus(name) })
	return s
}
