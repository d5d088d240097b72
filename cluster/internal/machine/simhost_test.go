package machine

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/sim"
	"github.com/picket-ha/picket/internal/slot"
)

const (
	timeout   = time.Second
	firstPort = 17000
)

// site is a cluster of simulated hosts, and the judge of what they do.
type site struct {
	*sim.Network
	hosts []*host
	// claims holds, for each epoch, all that each master has claimed in it. It is
	// nil while epochs are taken without a vote.
	claims map[election.Epoch]map[ID]*slot.Set
	// tamper, if set, plants a bug in each message.
	tamper func(*Message)
}

// host is a process: the shipped machine, with stand-ins for the disk, the data
// node and gossip.
type host struct {
	*site
	number  int
	set     Settings
	disk    State
	machine *Machine // nil while it is down
	started time.Duration
	wakeAt  time.Duration
	lease   time.Duration
	data    control.ShardStatus
	heard   time.Duration
	listed  map[ID]string
}

func (s *site) addHost() *host {
	h := &host{site: s, number: len(s.hosts)}
	h.set = Settings{Endpoint: Endpoint{Port: 1, BusPort: firstPort + h.number}, NodeTimeout: timeout, FullCoverage: true, Migrate: true, Barrier: 1}
	s.hosts = append(s.hosts, h)
	h.start()
	s.Every(timeout/5, h.gossip)
	s.Every(timeout/20, h.work)
	return h
}

func (h *host) addr() string { return "127.0.0.1:" + strconv.Itoa(h.set.BusPort) }
func (h *host) id() ID       { return h.disk.Self }
func (h *host) up() bool     { return h.machine != nil }

func (h *host) start() {
	if h.up() {
		return
	}
	if err := h.disk.Validate(); h.disk.Self != "" && err != nil {
		h.Failf("host %d saved a state that it cannot load: %v", h.number, err)
	}
	h.Logf("host %d starts", h.number)
	h.machine = New(h.disk, rand.New(rand.NewPCG(h.Rand.Uint64(), 0)))
	h.started, h.wakeAt, h.listed, h.data = h.Now, Never, map[ID]string{}, control.ShardStatus{Offset: h.data.Offset}
	_ = h.step(nil)
}

func (h *host) crash() {
	h.Logf("host %d crashes", h.number)
	h.machine = nil
	// A process that dies closes its connections. A host that dies does not.
	if h.Chance(0.5) {
		for _, other := range h.hosts {
			h.Send(h.number, other.number, func() { _ = other.step(Disconnected{h.id()}) })
		}
	}
}

// step does the duties that Effects lists.
func (h *host) step(event Event) error {
	m := h.machine
	if m == nil {
		return nil
	}
	h.data.Silence = h.Now - h.heard
	out := m.Step(h.Now-h.started, h.set, h.data, event)
	for _, n := range out.Notices {
		h.Logf("host %d (%.6s): %s", h.number, m.self.ID, n.Text)
	}
	if out.Promised || out.Changed && h.Chance(0.2) {
		h.disk = m.State()
	}
	if out.Promised {
		h.checkClaim(&m.self.Record)
	}
	h.lease = h.started + out.Lease
	if out.Changed {
		h.After(h.Upto(time.Millisecond), h.settle)
	}
	for _, e := range out.Send {
		h.send(e)
	}
	if at := h.started + out.Wake; at < h.wakeAt {
		h.wakeAt = at
		h.After(at-h.Now, func() {
			if h.wakeAt == at {
				h.wakeAt = Never
				_ = h.step(nil)
			}
		})
	}
	return out.Refusal
}

func (h *host) send(e Envelope) {
	at := slices.IndexFunc(h.hosts, func(to *host) bool { return to.addr() == e.Addr })
	if at < 0 {
		return
	}
	if h.tamper != nil {
		h.tamper(e.Message)
	}
	to, received := h.hosts[at], Received{h.id(), "127.0.0.1", "127.0.0.1", e.Message}
	if h.Chance(0.02) {
		var err error
		if received.Message, err = Decode(e.Message.Encode()); err != nil {
			h.Failf("host %d sent what does not decode: %v", h.number, err)
			return
		}
	}
	h.Send(h.number, at, func() {
		if e.To == "" || e.To == to.id() {
			_ = to.step(received)
		}
	})
}

func (h *host) reaches(other *host) bool {
	return h.up() && other.up() && h.Open(h.number, other.number) && h.Open(other.number, h.number)
}

// gossip compares notes with one node, if each has been introduced to the other.
func (h *host) gossip() {
	other := sim.Pick(h.World, h.hosts...)
	if other == h || !h.reaches(other) || h.machine.find(other.id()) == nil || other.machine.find(h.id()) == nil {
		return
	}
	all := map[ID]string{h.id(): h.addr(), other.id(): other.addr()}
	maps.Copy(all, h.listed)
	maps.Copy(all, other.listed)
	for _, end := range []*host{h, other} {
		if len(all) > len(end.listed) {
			end.listed = all
			_ = end.step(Listed{end.machine.resets, all})
		}
	}
}

// settle is the data node taking up its assignment.
func (h *host) settle() {
	if !h.up() {
		return
	}
	before := h.data
	if master := string(h.machine.self.Master); master != h.data.MasterID {
		h.data.MasterID, h.data.Link = master, control.LinkDown
	}
	if h.data.Pause = 0; h.machine.pause != nil {
		h.data.Pause = h.machine.pause.token
	}
	if h.data != before {
		_ = h.step(nil)
	}
}

// writable reports whether the node would take a write.
func (h *host) writable() bool {
	return h.up() && h.machine.self.votes() && !h.machine.down && h.lease > h.Now && h.data.Pause == 0 && h.data.MasterID == ""
}

// work is a master taking a write, or a replica catching up.
func (h *host) work() {
	if h.writable() {
		h.data.Offset++
	}
	link := control.LinkDown
	for _, master := range h.hosts {
		if string(master.id()) == h.data.MasterID && h.reaches(master) {
			link, h.heard, h.data.Offset = control.LinkUp, h.Now, master.data.Offset
		}
	}
	if link != h.data.Link {
		h.data.Link = link
		_ = h.step(nil)
	}
}

func (s *site) checkClaim(r *Record) {
	if s.claims == nil || r.Slots.Empty() {
		return
	}
	if s.claims[r.Epoch] == nil {
		s.claims[r.Epoch] = map[ID]*slot.Set{}
	}
	claims := s.claims[r.Epoch]
	for id, slots := range claims {
		if id != r.ID && slots.Overlaps(&r.Slots) {
			s.Failf("a slot has two owners in epoch %d", r.Epoch)
		}
	}
	if claims[r.ID] == nil {
		claims[r.ID] = new(slot.Set)
	}
	claims[r.ID].Include(&r.Slots)
}

// disagreement says how the cluster falls short of being whole and of one mind.
func (s *site) disagreement() error {
	for _, h := range s.hosts {
		m := h.machine
		switch master := m.master(); {
		case m.down || len(m.nodes) != len(s.hosts):
			return fmt.Errorf("host %d is down or lacks a node", h.number)
		case m.self.Master != "" && (master == nil || master.Master != "" || h.data.Link != control.LinkUp):
			return fmt.Errorf("host %d follows no master", h.number)
		}
		for _, other := range s.hosts {
			truth, n := other.machine.self, m.find(other.id())
			switch {
			case n == nil || n.Version != truth.Version || n.failed || n.suspected:
				return fmt.Errorf("host %d is out of touch with host %d", h.number, other.number)
			case n.Owned != truth.Owned:
				return fmt.Errorf("host %d gives host %d %d slots, and itself %d", h.number, other.number, n.count, truth.count)
			case h != other && truth.Master == "" && m.self.Master == "" && truth.Epoch == m.self.Epoch:
				return fmt.Errorf("hosts %d and %d share an epoch", h.number, other.number)
			}
		}
	}
	return nil
}

func (s *site) pass(length time.Duration) { s.Run(length, func() bool { return false }) }

// agree heals every fault and requires that all nodes come to agree.
func (s *site) agree() {
	s.Heal()
	for _, h := range s.hosts {
		h.start()
	}
	for end := s.Now + 30*timeout; s.disagreement() != nil && s.Err() == nil; s.pass(timeout / 10) {
		if s.Now > end {
			s.Failf("after healing, %v", s.disagreement())
		}
	}
}

func (h *host) must(command Event) {
	if err := h.step(command); err != nil {
		h.Failf("host %d refused %T: %v", h.number, command, err)
	}
}

// newSite forms a cluster as an operator would. Host i is a master if i is below
// masters, and otherwise a replica of host i%masters.
func newSite(w *sim.World, masters, replicasEach int) *site {
	s := &site{Network: sim.NewNetwork(w)}
	for i := range masters * (1 + replicasEach) {
		h := s.addHost()
		if i < masters {
			h.must(AddSlots{slot.Span(i*slot.Count/masters, (i+1)*slot.Count/masters-1)})
		}
		if i > 0 {
			h.must(Meet{sim.Pick(w, s.hosts[:i]...).addr()})
		}
	}
	s.agree()
	for i, h := range s.hosts[masters:] {
		h.must(Replicate{Master: s.hosts[i%masters].id()})
	}
	s.agree()
	s.claims = map[election.Epoch]map[ID]*slot.Set{}
	for _, h := range s.hosts {
		s.checkClaim(&h.machine.self.Record)
	}
	s.pass(timeout + w.Upto(timeout))
	return s
}

func (s *site) isolate(h *host, length time.Duration) {
	s.Logf("host %d is cut off for %v", h.number, length)
	for _, other := range s.hosts {
		s.Part(h.number, other.number, length)
	}
}
