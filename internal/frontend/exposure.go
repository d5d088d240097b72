package frontend

import (
	"fmt"
	"math"
	"net"
	"syscall"

	"github.com/picket-ha/picket/internal/settings"
)

// clientDescriptors is how many of the process's file descriptors one port may give
// to clients. The rest are for what must not fail because a port is crowded: saves,
// votes and links to peers.
func clientDescriptors() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil || limit.Cur > math.MaxInt32 {
		return math.MaxInt32
	}
	return int(limit.Cur - min(limit.Cur/4, 1024))
}

// warnOfLimits tells the operator what the settings of a listening port come to.
func (s *Service) warnOfLimits() {
	set := s.Settings()
	if set.MaxClients > s.descriptors {
		s.opts.Log.Warn(fmt.Sprintf("The limit on open files leaves room for %d clients, not the %d of maxclients. Raise it with 'ulimit -n'",
			s.descriptors, set.MaxClients))
	}
	if set.ProtectedMode || !s.users.Default().Open() {
		return
	}
	for at, l := range s.listeners {
		certified := at.secure && set.TLS.AuthClients == settings.ClientAuthRequired
		if addr, ok := l.Addr().(*net.TCPAddr); ok && !addr.IP.IsLoopback() && !certified {
			s.opts.Log.Warn("Anyone who can reach " + addr.String() + " has full control, since the default user needs no password. Set requirepass")
		}
	}
}
