package admin

import (
	"context"
	"net"
	"slices"

	"github.com/picket-ha/picket/internal/overview"
)

// spelledAs returns the address by which g knows the node or agent at addr.
// Operators say host names where members announce IP addresses, and the reverse.
// Unless exactly one fits, addr is left for the agent to refuse.
func spelledAs(ctx context.Context, g *overview.Group, addr string) string {
	var known []string
	for _, m := range g.Members {
		known = append(known, m.Addr)
	}
	for _, p := range g.Peers {
		known = append(known, p.Addr)
	}
	if slices.Contains(known, addr) {
		return addr
	}
	meant := resolve(ctx, addr)
	if len(meant) == 0 {
		return addr
	}
	known = slices.DeleteFunc(known, func(other string) bool {
		return !slices.ContainsFunc(resolve(ctx, other), func(a string) bool { return slices.Contains(meant, a) })
	})
	if len(known) != 1 {
		return addr
	}
	return known[0]
}

// resolve lists each IP address of a host:port with that port, or nothing.
func resolve(ctx context.Context, addr string) (all []string) {
	host, port, err := net.SplitHostPort(addr)
	if err != nil {
		return nil
	}
	ips, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	for _, ip := range ips {
		all = append(all, net.JoinHostPort(ip.Unmap().String(), port))
	}
	return all
}
