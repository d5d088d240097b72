package sentinel_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"testing"

	"golang.org/x/net/dns/dnsmessage"

	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/sentinel"
)

// nameServer answers on loopback. It says NXDOMAIN of a name that it has not
// been told of, or nothing at all while it hangs.
type nameServer struct {
	conn net.PacketConn

	mu    sync.Mutex
	hosts map[string]netip.Addr
	hangs bool
	asked int
}

func newNameServer(t *testing.T) *nameServer {
	t.Helper()
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	check(t, err)
	s := &nameServer{conn: conn}
	var serving sync.WaitGroup
	serving.Go(s.serve)
	t.Cleanup(func() {
		_ = conn.Close()
		serving.Wait()
	})
	return s
}

// tell replaces all that the server knows.
func (s *nameServer) tell(hangs bool, hosts map[string]netip.Addr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hangs, s.hosts, s.asked = hangs, hosts, 0
}

func (s *nameServer) wasAsked() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.asked > 0
}

func (s *nameServer) serve() {
	buf := make([]byte, 1500)
	for {
		n, from, err := s.conn.ReadFrom(buf)
		if err != nil {
			return
		}
		var message dnsmessage.Message
		if message.Unpack(buf[:n]) == nil && s.answer(&message) {
			packed, _ := message.Pack()
			_, _ = s.conn.WriteTo(packed, from) // the resolver asks again
		}
	}
}

func (s *nameServer) answer(m *dnsmessage.Message) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked++
	q := m.Questions[0]
	m.Response, m.Authoritative, m.RecursionAvailable = true, true, true
	if ip, known := s.hosts[q.Name.String()]; !known {
		m.RCode = dnsmessage.RCodeNameError
	} else if q.Type == dnsmessage.TypeA {
		m.Answers = []dnsmessage.Resource{{
			Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class}, Body: &dnsmessage.AResource{A: ip.As4()},
		}}
	}
	return !s.hangs
}

// options give an agent a resolver that asks this server alone.
func (s *nameServer) options(t *testing.T) sentinel.Options {
	return sentinel.Options{Resolver: &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		conn, err := net.Dial("udp", s.conn.LocalAddr().String())
		if err == nil {
			context.AfterFunc(t.Context(), func() { conn.Close() })
		}
		return conn, err
	}}}
}

func masterAt(ip string) map[string]netip.Addr {
	return map[string]netip.Addr{"master.test.": netip.MustParseAddr(ip)}
}

func monitorByName(port int) string {
	return fmt.Sprintf("sentinel resolve-hostnames yes\nsentinel monitor m master.test %d 1\nsentinel down-after-milliseconds m 3600000", port)
}

func TestBrokenResolverHoldsNothingUp(t *testing.T) {
	t.Parallel()
	for name, hangs := range map[string]bool{"hangs": true, "NXDOMAIN": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes, dns := redisNodes(t, 2), newNameServer(t)
			dns.tell(hangs, nil)
			c := embed(t, dns.options(t), fmt.Sprintf("sentinel resolve-hostnames yes\nsentinel monitor lost lost.test %d 1", testkit.Port(t)))
			c.Want("SENTINEL GET-MASTER-ADDR-BY-NAME lost", "[lost.test ...")
			testkit.Until(t, "the resolver is asked", dns.wasAsked)

			dns.tell(false, masterAt("127.0.0.1"))
			c.Want(fmt.Sprintf("SENTINEL MONITOR m master.test %d 1", nodes[0].Port), "+OK")
			awaitSite(t, c, 1, 0)
			dns.tell(hangs, nil)
			testkit.Until(t, "the resolver is asked", dns.wasAsked)
			c.Want(whichMaster, address(nodes[0]))

			nodes[0].Kill()
			c.Want("SENTINEL SET m down-after-milliseconds 500", "+OK")
			c.Await(whichMaster, address(nodes[1]))
		})
	}
}

func TestNameThatMovesIsFollowed(t *testing.T) {
	t.Parallel()
	first, dns := testkit.Redis(t), newNameServer(t)
	port := strconv.Itoa(first.Port)
	testkit.Start(t, testkit.Command{Args: []string{testkit.Need(t, "redis-server"), "--bind", "127.0.0.2", "--port", port, "--save", ""}})
	testkit.Await(t, "127.0.0.2:"+port, "PING", "+PONG")

	c := embed(t, dns.options(t), monitorByName(first.Port))
	testkit.Until(t, "the name has been unknown", dns.wasAsked)
	for _, ip := range []string{"127.0.0.1", "127.0.0.2"} {
		dns.tell(false, masterAt(ip))
		c.Await("SENTINEL MASTER m", fmt.Sprintf("[name m ip %s port %s runid %s flags master ...", ip, port, testkit.Dial(t, ip+":"+port).Info("run_id")))
	}
	c.Play("SENTINEL CONFIG SET announce-hostnames yes \n" + whichMaster + " => [master.test " + port + "]")
}

func TestAnnouncedAddress(t *testing.T) {
	t.Parallel()
	master, port := testkit.Redis(t), testkit.Port(t)
	hellos := subscribe(master, "__sentinel__:hello")
	testkit.PicketSentinel(t, monitor(master, 1), "sentinel announce-ip 127.0.0.9", fmt.Sprint("sentinel announce-port ", port))
	hellos.WantNext(fmt.Sprintf("[pmessage ... 127.0.0.9,%d,...,0,m,127.0.0.1,%d,0]", port, master.Port))
}

func TestIPv6AndUnixSocket(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp6", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no IPv6 loopback")
	}
	listener.Close()
	const bind = "bind 127.0.0.1 ::1"
	master := testkit.Redis(t, bind)
	replica := testkit.Redis(t, bind, fmt.Sprint("replicaof ::1 ", master.Port))
	agent := testkit.PicketSentinel(t, bind, "unixsocket s", fmt.Sprintf("sentinel monitor m ::1 %d 1", master.Port))
	c := testkit.Dial(t, fmt.Sprint("[::1]:", agent.Port))
	hasten(t, c)
	awaitSite(t, c, 1, 0)
	force(agent)
	testkit.Await(t, agent.Dir+"/s", whichMaster, fmt.Sprintf(`["::1" %d]`, replica.Port))
}
