package test

import (
	"fmt"
	"net"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

// wiring stands between a host and its peers, who know it only by the two proxies.
// The proxies tell callers apart by their source addresses. The test's own clients
// go straight to the host, so they still reach one that is cut off.
type wiring struct {
	node, agent *testkit.Proxy
	source      string
	http        string // where it serves its metrics
}

// startWiredGroup is startSite for a group whose links can be broken.
func startWiredGroup(t *testing.T, redisConf ...string) *site {
	t.Helper()
	s := newSite(t)
	for i, h := range s.hosts {
		source := fmt.Sprint("127.0.0.", i+2)
		probe, err := net.Listen("tcp", source+":0")
		if err != nil {
			testkit.Missing(t, "the loopback address "+source)
		}
		probe.Close()
		h.wiring = &wiring{testkit.NewProxy(t, h.addr), testkit.NewProxy(t, h.sentinelAddr), source, testkit.Addr(testkit.Port(t))}
	}
	return s.start(picketRun, redisConf...)
}

// publicPort is the data port by which the others know the host.
func (h *host) publicPort() int {
	if h.wiring != nil {
		return h.wiring.node.Port
	}
	return h.port
}

// deafen stalls every connection that is made to the host.
func (h *host) deafen() {
	h.wiring.node.Stall()
	h.wiring.agent.Stall()
}

// ignore stalls the connections that caller makes to the host.
func (h *host) ignore(caller *host) {
	h.wiring.node.StallFrom(caller.wiring.source)
	h.wiring.agent.StallFrom(caller.wiring.source)
}

func (s *site) isolate(h *host) {
	h.deafen()
	for _, other := range s.except(h) {
		other.ignore(h)
	}
}

func (s *site) heal() {
	for _, h := range s.hosts {
		h.wiring.node.Resume()
		h.wiring.agent.Resume()
	}
}
