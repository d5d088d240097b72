package sentinel

import (
	"cmp"
	"context"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/gossip"
	"github.com/picket-ha/picket/sentinel/internal/config"
	"github.com/picket-ha/picket/sentinel/internal/machine"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Hellos travel through the data nodes, and directly between agents that know
// each other. Gossip covers the rest: an agent that it finds is sent the hellos
// that it is missing, and from then on is a peer like any other.

const (
	gossipProtocol = "gossip"
	// introducePeriod makes up for introductions that were lost or came too early.
	introducePeriod = 2 * time.Second
)

func (a *agent) openGossip(state config.Agent) (err error) {
	port := cmp.Or(state.AnnouncePort, peerPort(a.port.Settings()))
	a.gossip, err = gossip.Start(gossip.Options{
		ID: state.ID, Addr: net.JoinHostPort(state.AnnounceIP, strconv.Itoa(port)), Log: a.log,
		Dial: func(ctx context.Context, addr string) (net.Conn, error) {
			return a.Dial(ctx, addr, gossipProtocol)
		},
		OnMessage: a.readIntroductions,
	})
	if err != nil {
		return err
	}
	listener := a.Listen(gossipProtocol)
	a.tasks.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			a.tasks.Go(func() { a.gossip.Accept(conn) })
		}
	})
	return nil
}

func (a *agent) Peers() []string {
	var addrs []string
	for _, member := range a.gossip.Members() {
		addrs = append(addrs, member.Addr)
	}
	return addrs
}

func (a *agent) keepIntroducing() {
	ticker := time.NewTicker(introducePeriod)
	defer ticker.Stop()
	for {
		a.introduce()
		select {
		case <-a.ctx.Done():
			return
		case <-ticker.C:
		case <-a.news:
		case <-a.gossip.Changed():
		}
	}
}

func (a *agent) introduce() {
	members := a.gossip.Members()
	host, _, _ := net.SplitHostPort(a.gossip.Self().Addr) // empty until some peer is met
	hellos := make([][]wire.Hello, len(members))
	a.port.Lock()
	seeds := slices.Concat(a.join, a.machine.PeerAddresses())
	for i, member := range members {
		hellos[i] = a.machine.Introductions(member.ID, host)
	}
	a.port.Unlock()

	a.gossip.SetSeeds(seeds)
	for i, member := range members {
		for chunk := range slices.Chunk(hellos[i], gossip.MaxMessage/(wire.MaxHello+1)) {
			var message []byte
			for _, hello := range chunk {
				message = append(append(message, hello.String()...), '\n')
			}
			_ = a.gossip.Send(member.ID, message) // the next round tries again
		}
	}
}

func (a *agent) readIntroductions(from string, message []byte) {
	a.act(func(m *machine.Machine) {
		for line := range strings.Lines(string(message)) {
			if hello, err := wire.ParseHello(strings.TrimSuffix(line, "\n")); err == nil && hello.ID == from {
				m.Introduce(hello)
			}
		}
	})
}
