package group

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"

	"github.com/picket-ha/picket/internal/control"
)

// chooseName picks the monitored master that is the group. saved is the last pick.
func chooseName(opts Options, saved string) (string, error) {
	watches := opts.Agent.Watches()
	node := opts.Node.Status()
	named := func(name string) func(control.Watch) bool {
		return func(w control.Watch) bool { return w.Name == name }
	}
	if opts.Name != "" {
		if !slices.ContainsFunc(watches, named(opts.Name)) {
			return "", fmt.Errorf("the sentinel monitors no master named %q", opts.Name)
		}
		return opts.Name, nil
	}
	if slices.ContainsFunc(watches, named(saved)) {
		return saved, nil
	}
	if len(watches) > 1 {
		watches = slices.DeleteFunc(slices.Clone(watches), func(w control.Watch) bool {
			return w.Master != node.Upstream && (node.Upstream != "" || !listensAt(node.Endpoint, w.Master))
		})
	}
	if len(watches) != 1 {
		return "", fmt.Errorf("cannot tell which of the sentinel's %d monitored masters is this node's; give its name", len(opts.Agent.Watches()))
	}
	return watches[0].Name, nil
}

// listensAt reports whether addr is one of an endpoint's own.
func listensAt(e control.Endpoint, addr string) bool {
	host, port, err := net.SplitHostPort(addr)
	if err != nil || port != strconv.Itoa(e.Port) {
		return false
	}
	ctx, cancel := context.WithTimeout(context.Background(), routeEvery)
	defer cancel()
	ip := net.ParseIP(host)
	return host == e.Announce || accepts(e, ip) && (ip.IsLoopback() || ip.Equal(sourceToward(ctx, addr)))
}
