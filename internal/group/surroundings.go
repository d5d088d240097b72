package group

import (
	"context"
	"net"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/group/protocol"
)

const (
	lookEvery = 100 * time.Millisecond
	// routeEvery separates attempts to find this host's address, and bounds each.
	routeEvery = time.Second
)

// surroundings gathers the machine's Settings from the two halves and the host.
// It may wait for DNS, so it runs apart from the machine.
type surroundings struct {
	*Group
	roster []string // agents, from the state file

	source   net.IP // this host's address as its peers see it
	routedAt time.Time
	watched  control.Watch
	// differing is when the agent's down-after came to differ from the group's,
	// until that is reported.
	differing time.Time
	reported  time.Duration
}

func newSurroundings(g *Group, saved *protocol.Marker) *surroundings {
	s := &surroundings{Group: g}
	if saved != nil {
		for _, p := range saved.Roster {
			s.roster = append(s.roster, p.Agent)
		}
	}
	return s
}

func (s *surroundings) watch(last protocol.Settings) {
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-s.ctx.Done():
			return
		}
		if next := s.look(); !reflect.DeepEqual(next, last) {
			last = next
			s.post(input{event: next})
		}
		s.compareDownAfter()
	}
}

func (s *surroundings) look() protocol.Settings {
	for _, w := range s.opts.Agent.Watches() {
		if w.Name == s.name {
			s.watched = w
		}
	}
	seeds := slices.Concat(s.opts.Join, s.watched.Peers)
	if s.opts.Discover != nil {
		seeds = append(seeds, s.opts.Discover()...)
	}
	slices.Sort(seeds)
	seeds = slices.Compact(seeds)
	targets := slices.Concat(seeds, s.roster, []string{s.watched.Master})
	return protocol.Settings{
		Node: s.address(s.opts.Node.Status().Endpoint, targets), Agent: s.address(s.opts.Agent.Endpoint(), targets),
		Size: s.opts.Size, DownAfter: s.watched.DownAfter, Home: s.watched.Master, Seeds: seeds,
		Epoch: election.Epoch(s.watched.Epoch),
	}
}

// address tells where peers, some of which are at targets, reach an endpoint.
func (s *surroundings) address(e control.Endpoint, targets []string) string {
	bound := slices.DeleteFunc(slices.Clone(e.Bound), func(b string) bool { return net.ParseIP(b).IsUnspecified() })
	host := "127.0.0.1"
	switch {
	case e.Announce != "":
		host = e.Announce
	case len(e.Bound) == 1 && len(bound) == 1:
		host = bound[0]
	case accepts(e, s.route(targets)):
		host = s.source.String()
	case len(bound) > 0:
		outward := slices.IndexFunc(bound, func(b string) bool { return !net.ParseIP(b).IsLoopback() })
		host = bound[max(outward, 0)]
	}
	return net.JoinHostPort(host, strconv.Itoa(e.Port))
}

// route finds this host's address on the way to its peers. It keeps looking while
// that is loopback, since a name may resolve later or a peer call from elsewhere.
func (s *surroundings) route(targets []string) net.IP {
	settled := func() bool { return s.source != nil && !s.source.IsLoopback() }
	if ip := s.transport.reachedAt.Load(); ip != nil && !settled() {
		s.source = *ip
	}
	if settled() || time.Since(s.routedAt) < routeEvery {
		return s.source
	}
	ctx, cancel := context.WithTimeout(s.ctx, routeEvery)
	defer cancel()
	for _, addr := range targets {
		if ip := sourceToward(ctx, addr); ip != nil && (s.source == nil || !settled() && !ip.IsLoopback()) {
			s.source = ip
		}
	}
	s.routedAt = time.Now()
	return s.source
}

func accepts(e control.Endpoint, ip net.IP) bool {
	return ip != nil && slices.ContainsFunc(e.Bound, func(bound string) bool {
		b := net.ParseIP(bound)
		return b.Equal(ip) || b.IsUnspecified() && (b.To4() == nil) == (ip.To4() == nil)
	})
}

// sourceToward returns the address from which this host would reach addr, or nil.
// Connecting a datagram socket sends nothing.
func sourceToward(ctx context.Context, addr string) net.IP {
	conn, err := new(net.Dialer).DialContext(ctx, "udp", addr)
	if err != nil {
		return nil
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).IP
}

// compareDownAfter says so if this agent's setting is not the one in force, once
// an operator has had time to set it on every host.
func (s *surroundings) compareDownAfter() {
	s.mu.Lock()
	marker := s.view.Marker
	s.mu.Unlock()
	own := s.watched.DownAfter
	switch {
	case marker == nil || marker.Lease == own:
		s.differing, s.reported = time.Time{}, 0
	case s.differing.IsZero():
		s.differing = time.Now()
	case time.Since(s.differing) > 5*time.Second && s.reported != own:
		s.reported = own
		s.opts.Log.Warn("This member's down-after has no effect until it is the master, whose setting rules the group",
			"own", own, "group", marker.Lease)
	}
}
