package machine

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/picket-ha/picket/internal/glob"
	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// ErrNoMaster is the error for a name that is not monitored.
var ErrNoMaster = errors.New("No such master with that name")

// Monitor starts to watch a master.
func (m *Machine) Monitor(name string, addr wire.Address, quorum int) error {
	switch err := config.CheckName(name); {
	case err != nil:
		return err
	case !m.usable(addr):
		return wire.ErrHost
	case m.byName[name] != nil:
		return errors.New("Duplicate master name.")
	}
	options := config.DefaultOptions(quorum)
	options.DownAfter, options.FailoverTimeout = m.tuning.DefaultDownAfter, m.tuning.DefaultFailoverTimeout
	m.addWatch(config.Master{Name: name, Addr: addr, Options: options})
	m.changed()
	return nil
}

// Remove forgets a master.
func (m *Machine) Remove(name string) error {
	w := m.byName[name]
	switch {
	case w == nil:
		return ErrNoMaster
	case w.steering != nil:
		return errors.New("this agent's own group has that name, so it cannot be removed")
	}
	w.report(logging.Warning, "-monitor", w.label(w.master))
	w.cancel("the master is no longer monitored")
	delete(m.byName, name)
	m.watches = slices.DeleteFunc(m.watches, func(other *watch) bool { return other == w })
	w.dropVoters(func(*voter) bool { return true })
	for _, n := range w.nodes() {
		m.disconnect(n)
	}
	m.changed()
	return nil
}

// MasterOptions returns the options of a master.
func (m *Machine) MasterOptions(name string) (config.Options, error) {
	if w := m.byName[name]; w != nil {
		return w.options, nil
	}
	return config.Options{}, ErrNoMaster
}

// SetMasterOptions replaces the options that MasterOptions returned. Each of
// the changes, which hold no secret, becomes the end of a +set event.
func (m *Machine) SetMasterOptions(name string, options config.Options, changes []string) {
	w := m.byName[name]
	old := w.options
	w.options = options
	for _, n := range w.nodes() {
		if options.User != old.User || options.Password != old.Password {
			m.disconnect(n)
			n.audit.hurry()
		} else if !maps.Equal(options.Renames, old.Renames) {
			n.audit.hurry()
		}
	}
	for _, change := range changes {
		w.announce(logging.Warning, "+set", "%s %s", w.label(w.master), change)
	}
	m.changed()
	w.touch()
}

// Globals returns the settings that apply to every master.
func (m *Machine) Globals() config.Globals { return m.globals }

// SetGlobals replaces them.
func (m *Machine) SetGlobals(g config.Globals) error {
	if m.globals.ResolveHostnames && !g.ResolveHostnames {
		if err := m.shedNames(); err != nil {
			return err
		}
	}
	if g.User != m.globals.User || g.Password != m.globals.Password {
		for _, p := range m.peers {
			m.hangUp(&p.cmd)
		}
	}
	m.globals = g
	m.changed()
	for _, w := range m.watches {
		w.hurryHellos()
	}
	return nil
}

// shedNames replaces each host name by its address, since a file that has
// names without resolve-hostnames does not load.
func (m *Machine) shedNames() error {
	var all []*instance
	for _, w := range m.watches {
		if m.numeric(w.master.addr).Named() {
			return fmt.Errorf("the master of '%s' is known only by the name %s", w.name, w.master.addr.Host)
		}
	}
	for _, w := range m.watches {
		w.dropReplicas(func(n *node) bool { return m.numeric(n.addr).Named() })
		for _, n := range w.nodes() {
			all = append(all, &n.instance)
		}
	}
	for _, p := range m.peers {
		all = append(all, &p.instance)
	}
	for _, i := range all {
		if i.named {
			m.readdress(i, m.numeric(i.addr))
		}
	}
	return nil
}

// Reset makes the masters whose names match forget the replicas and peers that
// are gone, and returns their number. Those that may be alive are kept until
// they have had the chance to show it, so that a master which dies at this
// moment can still be replaced.
func (m *Machine) Reset(pattern string) (count int) {
	for _, w := range m.watches {
		if glob.Match(pattern, w.name) {
			w.reset()
			count++
		}
	}
	return count
}

func (w *watch) reset() {
	m := w.m
	w.report(logging.Warning, "+reset-master", w.label(w.master))
	if f := w.failover; f != nil && f.phase != Promoting {
		w.cancel("the master was reset")
	}
	w.holdOff(awaitsNothing, 0)
	w.master.refresh.hurry()
	for _, n := range w.replicas {
		n.onProbation, n.refusal = !w.steering.owns(w, n), ""
		n.refresh.hurry()
	}
	for _, v := range w.voters {
		if !w.steering.seats(w, v) {
			v.probationEnds = m.now + 3*m.tuning.PublishPeriod
		}
	}
	w.endProbation()
	m.changed()
	w.touch()
}

func (w *watch) endProbation() {
	gone := func(n *node) bool { return n.onProbation && (n.cmd.failures > 1 || w.silent(&n.instance)) }
	if slices.ContainsFunc(w.replicas, gone) {
		w.dropReplicas(gone)
	}
	w.dropVoters(func(v *voter) bool {
		return v.probationEnds != forever && (v.cmd.failures > 1 || w.silent(&v.instance) || w.reached(v.probationEnds))
	})
}

// Crashes is a set of the moments at which to simulate a crash.
type Crashes uint8

// The values are those of sentinel_simulate_failure_flags in INFO.
const (
	CrashAfterElection Crashes = 1 << iota
	CrashAfterPromotion
)

// SimulateCrashes arranges the crashes, in place of any arranged before.
func (m *Machine) SimulateCrashes(c Crashes) { m.crashes = c }
