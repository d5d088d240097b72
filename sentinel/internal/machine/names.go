package machine

import (
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/logging"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// lookup is what is known of one host name. Nothing ever waits for the
// resolver: the last answer serves until there is a better one.
type lookup struct {
	ips     []netip.Addr // IPv4 first
	refresh chore
	usedAt  time.Duration
	failing bool
	tried   bool
}

const (
	maxNames = 4096
	// nameLife is how long an unused name is remembered.
	nameLife = time.Minute
)

// resolve returns the IP addresses known for a host, and keeps them fresh.
func (m *Machine) resolve(addr wire.Address) []netip.Addr {
	if ip, ok := addr.IP(); ok {
		return []netip.Addr{ip}
	}
	if addr.Host == "" { // as a member reports while it follows nobody
		return nil
	}
	name := strings.ToLower(addr.Host)
	l := m.names[name]
	if l == nil {
		if len(m.names) >= maxNames {
			return nil
		}
		l = &lookup{}
		m.names[name] = l
	}
	l.usedAt = m.now
	if !l.refresh.busy && (!l.refresh.started || m.now >= nextBeat(l.refresh.startedAt, m.tuning.PingPeriod)) {
		l.refresh = chore{startedAt: m.now, started: true, busy: true}
		m.out.Resolve = append(m.out.Resolve, name)
	}
	return l.ips
}

// Resolved reports the outcome of a look-up.
func (m *Machine) Resolved(name string, ips []netip.Addr, err error) {
	l := m.names[name]
	if l == nil {
		return
	}
	was := *l
	l.refresh.busy, l.tried, l.failing = false, true, err != nil
	if err == nil {
		l.ips = slices.SortedFunc(slices.Values(ips), netip.Addr.Compare)
	} else if !was.failing {
		m.logf(logging.Warning, "Failed to resolve hostname '%s': %v", name, err)
	}
	if was.tried && slices.Equal(was.ips, l.ips) {
		return
	}
	if len(was.ips) > 0 {
		m.logf(logging.Notice, "The host %s has moved from %v to %v", name, was.ips, l.ips)
	}
	for _, w := range m.watches {
		w.dropAliases()
		w.master.refresh.hurry() // it may list a replica under this name
		w.touch()
	}
}

func (m *Machine) expireNames() {
	maps.DeleteFunc(m.names, func(_ string, l *lookup) bool { return !l.refresh.busy && m.now-l.usedAt > nameLife })
}

// unsettled reports whether an address is a name that the resolver has not yet
// answered for, so that it may still prove to be another spelling of a known one.
func (m *Machine) unsettled(addr wire.Address) bool {
	if len(m.resolve(addr)) > 0 {
		return false
	}
	l := m.names[strings.ToLower(addr.Host)]
	return l == nil || !l.tried
}

// moved reports whether a link leads to where the instance's name no longer does.
func (m *Machine) moved(i *instance, l *link) bool {
	return i.named && !slices.Contains(m.resolve(i.addr), l.remote)
}

// same reports whether two addresses are known to lead to one place.
func (m *Machine) same(a, b wire.Address) bool {
	switch {
	case a.Port != b.Port || a.Port == 0:
		return false
	case strings.EqualFold(a.Host, b.Host):
		return true
	}
	others := m.resolve(b)
	return slices.ContainsFunc(m.resolve(a), func(ip netip.Addr) bool { return slices.Contains(others, ip) })
}

// numeric replaces a name by its IP address, if one is known.
func (m *Machine) numeric(addr wire.Address) wire.Address {
	if l := m.names[strings.ToLower(addr.Host)]; l != nil && len(l.ips) > 0 {
		addr.Host = l.ips[0].String()
	}
	return addr
}

// public is an address as clients, peers and nodes are told it.
func (m *Machine) public(addr wire.Address) wire.Address {
	if m.globals.AnnounceHostnames {
		return addr
	}
	return m.numeric(addr)
}

// usable reports whether an address heard from the network may be taken up.
func (m *Machine) usable(addr wire.Address) bool { return m.globals.ResolveHostnames || !addr.Named() }
