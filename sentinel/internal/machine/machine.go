// Package machine is the mind of an agent: it watches masters, agrees with its
// peers that one is down, elects a leader and carries out the failover.
//
// It does no I/O, reads no clock and draws its randomness from a seed, so a
// simulator can run it. The caller keeps calls apart, and goes round this loop:
//
//  1. Tell the time with At, then report what happened or make a request.
//  2. Take the Effects and carry them out, in the order of their fields.
//  3. Come back when something happens, and at Deadline at the latest.
//
// The machine asks for no vote, and promotes no replica, until the caller has
// reported its own vote Saved. The caller in turn holds back each Answer until
// the revision that it names is on disk.
package machine

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/sentinel/internal/config"
)

// Options are what a Machine starts from.
type Options struct {
	// State is what was last saved. It has an ID.
	State config.Agent
	// Port is where peers reach this agent, unless announce-port says otherwise.
	Port int
	// Password is this agent's own, which is tried on peers for want of sentinel-pass.
	Password string
	// Origin is the wall time at which the caller's clock reads zero.
	Origin time.Time
	Seed   uint64
}

// Revision counts the changes to the state that must survive a restart.
type Revision int64

// Machine is one agent. It is not safe for concurrent use.
type Machine struct {
	id       string
	port     int
	password string
	origin   time.Time
	random   *rand.Rand
	globals  config.Globals
	tuning   Tuning
	epoch    election.Epoch

	watches []*watch // in the order of the config file
	byName  map[string]*watch
	peers   []*peer
	links   map[LinkID]*link
	lastID  LinkID
	names   map[string]*lookup

	now      time.Duration
	deadline time.Duration
	touched  []*watch
	// tiltSince is never while the agent trusts its sense of time.
	tiltSince time.Duration

	revision, saved Revision
	saveErr         error
	crashes         Crashes
	out             Effects
}

// New returns a machine at time zero, with Effects waiting.
func New(o Options) *Machine {
	m := &Machine{
		id: o.State.ID, port: o.Port, password: o.Password, origin: o.Origin,
		random:  rand.New(rand.NewPCG(o.Seed, 0)),
		globals: o.State.Globals, tuning: defaultTuning(), epoch: o.State.CurrentEpoch,
		byName: map[string]*watch{}, links: map[LinkID]*link{}, names: map[string]*lookup{},
		tiltSince: never,
	}
	for _, master := range o.State.Masters {
		m.addWatch(master)
	}
	return m
}

// At sets the clock, which is monotonic, for the calls that follow.
func (m *Machine) At(now time.Duration) *Machine {
	gap, late := now-m.now, now-max(m.deadline, m.now)
	m.now = max(now, m.now)
	if late > stallThreshold {
		m.excuse(late)
	}
	if gap > m.tuning.TiltTrigger {
		m.enterTilt()
	}
	return m
}

// Deadline is the latest time at which to call At and Effects again.
func (m *Machine) Deadline() time.Duration { return m.deadline }

// Effects acts on all that has happened, and returns the work to do.
func (m *Machine) Effects() Effects {
	if m.now >= m.deadline {
		m.leaveTilt()
		m.expireNames()
		// Waking well within the trigger is what makes a longer gap mean a stall.
		m.deadline = nextBeat(m.now, m.tuning.TiltTrigger/2)
		for _, w := range m.watches {
			if w.wake <= m.now {
				w.touch()
			} else {
				m.deadline = min(m.deadline, w.wake)
			}
		}
	}
	// Advancing one watch may touch others, or itself again.
	for done := 0; done != len(m.touched); done++ {
		w := m.touched[done]
		if w.touched = false; m.byName[w.name] == w {
			w.advance()
			m.deadline = min(m.deadline, w.wake)
		}
	}
	m.touched = slices.Delete(m.touched, 0, len(m.touched))
	out := m.out
	m.out = Effects{}
	return out
}

func (m *Machine) touchAll() {
	for _, w := range m.watches {
		w.touch()
	}
}

// changed notes that State differs from what is on disk.
func (m *Machine) changed() Revision {
	m.revision++
	m.out.Save = true
	return m.revision
}

// Flush asks for a save whether or not anything has changed.
func (m *Machine) Flush() Revision { return m.changed() }

// State returns what to save. It shares nothing that the machine will change.
func (m *Machine) State() (config.Agent, Revision) {
	state := config.Agent{ID: m.id, CurrentEpoch: m.epoch, Globals: m.globals}
	for _, w := range m.watches {
		state.Masters = append(state.Masters, w.state())
	}
	return state, m.revision
}

// Saved reports how the save of a revision ended. After a failure the caller
// tries again by itself.
func (m *Machine) Saved(revision Revision, err error) {
	if m.saveErr = err; err == nil {
		m.saved = revision
	}
	for _, w := range m.watches {
		if f := w.failover; f != nil && f.phase == Electing {
			if err != nil && m.saved < f.voteSaved && f.voteSaved <= revision {
				w.abort(notElected, "its own vote could not be saved: "+err.Error())
			}
			w.touch()
		}
	}
}

// learnEpoch raises the current epoch, from which all masters take new ones.
func (m *Machine) learnEpoch(w *watch, epoch election.Epoch) {
	if epoch > m.epoch {
		m.epoch = epoch
		m.changed()
		w.announce(logging.Warning, "+new-epoch", "%d", epoch)
	}
}

// stallThreshold is the lateness beyond which the agent blames itself, and not
// the nodes, for the replies that it has not seen.
const stallThreshold = 50 * time.Millisecond

// excuse stops the clock of every open link for the length of a stall: the
// reply may have been waiting in the socket all along.
func (m *Machine) excuse(stall time.Duration) {
	for _, l := range m.links {
		if p := l.probe; p != nil && p.answering && p.waitingSince != forever {
			p.waitingSince = min(p.waitingSince+stall, m.now)
		}
	}
}

// In TILT the agent observes and votes, but judges nothing down and changes no node.
func (m *Machine) tilted() bool { return m.tiltSince != never }

func (m *Machine) enterTilt() {
	m.tiltSince = m.now
	m.out.Notices = append(m.out.Notices, Notice{Level: logging.Warning, Event: "+tilt", Text: "#tilt mode entered"})
}

func (m *Machine) leaveTilt() {
	if m.tilted() && m.now-m.tiltSince >= m.tuning.TiltPeriod {
		m.tiltSince = never
		m.out.Notices = append(m.out.Notices, Notice{Level: logging.Warning, Event: "-tilt", Text: "#tilt mode exited"})
		m.touchAll()
	}
}
