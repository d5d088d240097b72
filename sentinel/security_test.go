package sentinel_test

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/internal/control"
	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/sentinel"
)

// The passwords of a locked site. They share a word, by which a leak is found.
const (
	secret          = "s3cret"
	operatorPass    = secret + "-operator"
	replicationPass = secret + "-replication"
	watchingPass    = secret + "-watching"
	peerPass        = secret + "-peer"
)

// The users of a locked site have the rights that docs/sentinel.md lists.
var (
	nodeUsers = []string{
		"user default off",
		"user operator on >" + operatorPass + " ~* &* +@all",
		"user replica on >" + replicationPass + " +psync +replconf +ping",
		"user agent on >" + watchingPass + " &__sentinel__:hello +ping +info +subscribe +publish +multi +slaveof " +
			"+config|rewrite +client|setname +client|kill +client|pause +client|unpause +script|kill",
		"masteruser replica", "masterauth " + replicationPass,
	}
	agentUsers = []string{
		"user default off",
		"user operator on >" + operatorPass + " ~* &* +@all",
		"user peer on >" + peerPass + " &__sentinel__:hello +ping +publish +client|setname +sentinel|is-master-down-by-addr +sentinel|stream",
		"sentinel sentinel-user peer", "sentinel sentinel-pass " + peerPass,
		"sentinel auth-user m agent", "sentinel auth-pass m " + watchingPass,
	}
)

// lockedSite has no plain port and no default user, and demands certificates.
type lockedSite struct {
	t     *testing.T
	certs *testkit.Certs
}

func (s lockedSite) conf(name string, port int, lines ...string) string {
	dir := s.t.TempDir()
	head := []string{"bind 127.0.0.1", "port 0", fmt.Sprint("tls-port ", port), "tls-replication yes", s.certs.Conf(), "dir " + strconv.Quote(dir), "loglevel debug"}
	return testkit.WriteFile(s.t, dir, name, strings.Join(slices.Concat(head, lines), "\n"))
}

func (s lockedSite) nodeConf(port, masterPort int) string {
	lines := slices.Concat(nodeUsers, []string{`save ""`, "repl-diskless-sync-delay 0"})
	if port != masterPort {
		lines = append(lines, fmt.Sprint("replicaof 127.0.0.1 ", masterPort))
	}
	return s.conf("redis.conf", port, lines...)
}

func (s lockedSite) agentConf(port, masterPort int) string {
	return s.conf("sentinel.conf", port, slices.Concat(agentUsers, []string{monitor(&server{Port: masterPort}, 2)})...)
}

func (s lockedSite) serve(port int, args ...string) *server {
	served := testkit.Serve(s.t, port, testkit.Command{Args: args})
	s.t.Cleanup(func() {
		if strings.Contains(served.Log(), secret) {
			s.t.Errorf("%v has logged a password", served)
		}
	})
	return served
}

func (s lockedSite) operator(port int) *testkit.Client {
	s.t.Helper()
	conn, err := tls.Dial("tcp", testkit.Addr(port), s.certs.TLS())
	check(s.t, err)
	c := testkit.NewClient(s.t, conn)
	c.Want("AUTH operator "+operatorPass, "+OK")
	return c
}

// application follows the master as a program would.
func (s lockedSite) application(agentPorts ...int) *redis.Client {
	o := &redis.FailoverOptions{
		MasterName: "m", TLSConfig: s.certs.TLS(),
		Username: "operator", Password: operatorPass, SentinelUsername: "operator", SentinelPassword: operatorPass,
	}
	for _, port := range agentPorts {
		o.SentinelAddrs = append(o.SentinelAddrs, testkit.Addr(port))
	}
	client := redis.NewFailoverClient(o)
	s.t.Cleanup(func() { _ = client.Close() })
	return client
}

func (s lockedSite) write(client *redis.Client, key string) {
	s.t.Helper()
	testkit.Eventually(s.t, func() error { return client.Set(context.Background(), key, "v", 0).Err() })
}

func TestFailoverUnderTLSAndACL(t *testing.T) {
	t.Parallel()
	s, picket := lockedSite{t, testkit.NewCerts(t)}, testkit.Picket(t)
	ports := []int{testkit.Port(t), testkit.Port(t), testkit.Port(t)}
	master := s.serve(ports[0], picket, "server", s.nodeConf(ports[0], ports[0]))
	s.serve(ports[1], testkit.Need(t, "redis-server"), s.nodeConf(ports[1], ports[0]), "--replica-priority", "1", "--loglevel", "notice")
	s.serve(ports[2], picket, "server", s.nodeConf(ports[2], ports[0]))

	agentPorts := []int{testkit.Port(t), testkit.Port(t)}
	var agents []*server
	for _, port := range agentPorts {
		agents = append(agents, s.serve(port, picket, "sentinel", s.agentConf(port, ports[0])))
		hasten(t, s.operator(port))
	}
	for _, port := range agentPorts {
		awaitSite(t, s.operator(port), 2, 1)
	}
	application := s.application(agentPorts...)
	s.write(application, "before")

	master.Kill()
	for _, port := range agentPorts {
		s.operator(port).Want("SENTINEL SET m down-after-milliseconds 1000", "+OK")
	}
	testkit.Until(t, "both nodes have the write", func() bool {
		s.write(application, "after") // a second failover, on a starved machine, may lose one
		return !slices.ContainsFunc(ports[1:], func(port int) bool { return !s.has(port, "after") })
	})
	for _, agent := range agents {
		if strings.Contains(agent.Log(), "+denied") {
			t.Error("the documented rights are not enough")
		}
	}
}

func TestGossipUnderTLSAndACL(t *testing.T) {
	t.Parallel()
	s, port, nowhere := lockedSite{t, testkit.NewCerts(t)}, testkit.Port(t), testkit.Port(t)
	s.serve(port, testkit.Picket(t), "sentinel", s.agentConf(port, nowhere))
	file, lines, err := settings.ReadFile(s.agentConf(testkit.Port(t), nowhere))
	check(t, err)
	loaded, err := sentinel.Wire(control.AgentParts{File: file, Lines: lines})
	check(t, err)
	agent, err := loaded.Start(slog.New(slog.DiscardHandler), []string{testkit.Addr(port)})
	check(t, err)
	t.Cleanup(func() { check(t, agent.Close()) })
	// With no master there, nothing else can have introduced the two.
	awaitSite(t, s.operator(port), 0, 1)
	testkit.Until(t, "gossip lists the other", func() bool { return slices.Equal(agent.Peers(), []string{testkit.Addr(port)}) })
}

// has asks on a connection of its own, since agents close those of clients.
func (s lockedSite) has(port int, key string) bool {
	client := redis.NewClient(&redis.Options{Addr: testkit.Addr(port), TLSConfig: s.certs.TLS(), Username: "operator", Password: operatorPass})
	defer func() { _ = client.Close() }()
	return client.Exists(context.Background(), key).Val() == 1
}

func TestGroupUnderTLSAndACL(t *testing.T) {
	t.Parallel()
	s := lockedSite{t, testkit.NewCerts(t)}
	ports := []int{testkit.Port(t), testkit.Port(t), testkit.Port(t)}
	agentPorts := []int{testkit.Port(t), testkit.Port(t), testkit.Port(t)}
	members := map[string]*server{}
	for i, port := range ports {
		members[strconv.Itoa(port)] = s.serve(agentPorts[i], testkit.Picket(t), "run", "--down-after", "1s",
			"--redis-conf", s.nodeConf(port, ports[0]), "--sentinel-conf", s.agentConf(agentPorts[i], ports[0]))
	}
	for _, port := range agentPorts {
		s.operator(port).Await("SENTINEL GROUP m", `...\"voters\":3,...\"ready\":true,...`)
	}
	application := s.application(agentPorts...)
	s.write(application, "before")
	members[string(s.operator(agentPorts[0]).Call(strings.Fields(whichMaster)...).Items[1].Text)].Kill()
	s.write(application, "after")
	testkit.Eventually(t, func() error { return application.Get(t.Context(), "before").Err() })
}

// handshake reports whether a client is served. Under TLS 1.3 it learns only
// from its first read that its certificate was refused.
func handshake(port int, config *tls.Config) error {
	client := redis.NewClient(&redis.Options{
		Addr: testkit.Addr(port), TLSConfig: config, MaxRetries: -1, DialerRetries: 1,
		DialTimeout: testkit.Patience, ReadTimeout: testkit.Patience,
	})
	defer func() { _ = client.Close() }()
	return client.Ping(context.Background()).Err()
}

func TestCertificatesOnBothPorts(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"server", "sentinel"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			s, next, port := lockedSite{t, testkit.NewCerts(t)}, testkit.NewCerts(t), testkit.Port(t)
			p := s.serve(port, testkit.Picket(t), mode, s.conf("conf", port))
			anonymous, foreign := s.certs.TLS(), s.certs.TLS()
			anonymous.Certificates, foreign.Certificates = nil, next.TLS().Certificates
			for who, config := range map[string]*tls.Config{"no TLS": nil, "no certificate": anonymous, "another authority": foreign} {
				if handshake(port, config) == nil {
					t.Errorf("a client with %s is served", who)
				}
			}

			old, err := os.Stat(s.certs.KeyFile)
			check(t, err)
			check(t, os.Chtimes(next.KeyFile, old.ModTime(), old.ModTime()))
			check(t, os.Rename(next.KeyFile, s.certs.KeyFile))
			testkit.Until(t, "the bad pair is noticed", func() bool {
				check(t, handshake(port, s.certs.TLS()))
				return strings.Contains(p.Log(), "the old ones stay in use")
			})
			check(t, os.Rename(next.CAFile, s.certs.CAFile))
			check(t, os.Rename(next.CertFile, s.certs.CertFile))
			testkit.Eventually(t, func() error { return handshake(port, next.TLS()) })
		})
	}
}

func TestAgentDistrustsANodeOfAnotherAuthority(t *testing.T) {
	t.Parallel()
	ours, theirs := lockedSite{t, testkit.NewCerts(t)}, lockedSite{t, testkit.NewCerts(t)}
	node, port := testkit.Port(t), testkit.Port(t)
	theirs.serve(node, testkit.Picket(t), "server", theirs.conf("redis.conf", node, "tls-auth-clients no"))
	agent := ours.serve(port, testkit.Picket(t), "sentinel", ours.agentConf(port, node))
	agent.WaitLog("certificate signed by unknown authority")
	ours.operator(port).Want("SENTINEL MASTER m", `...runid "" flags master,disconnected ...`)
}

func TestNothingRunsBeforeAuthentication(t *testing.T) {
	t.Parallel()
	for _, start := range []starter{testkit.PicketSentinel, testkit.PicketServer} {
		s := start(t, "requirepass "+secret)
		operator, stranger := s.Client(), s.Client()
		operator.Want("AUTH "+secret, "+OK")
		// The list leaves out what Redis lacks.
		names := []string{"sentinel|stream", "sentinel|forget", "sentinel|group", "sentinel|primaries", "client|setinfo"}
		for _, name := range operator.Call("COMMAND", "LIST").Items {
			names = append(names, string(name.Text))
		}
		for _, name := range names {
			if slices.Contains([]string{"auth", "hello", "quit", "reset"}, name) {
				continue
			}
			words := strings.Split(name, "|")
			reply := testkit.Render(stranger.Call(words...))
			for strings.Contains(reply, "wrong number of arguments") {
				words = append(words, "0")
				reply = testkit.Render(stranger.Call(words...))
			}
			if !strings.Contains(reply, "NOAUTH ") && !strings.HasPrefix(reply, "-ERR unknown ") {
				t.Errorf("%q gets %s", words, reply)
			}
		}
		stranger.Play(`
			HELLO 3 => -NOAUTH ...
			AUTH wrong => -WRONGPASS ...
			HELLO 3 AUTH default ` + secret + ` => {server ...
			PING => +PONG
			RESET => +RESET
			PING => -NOAUTH ...
			QUIT => +OK`)
	}
}

func TestUsersMadeAtRunTimeAreSaved(t *testing.T) {
	t.Parallel()
	agent := testkit.PicketSentinel(t)
	agent.Client().Play("ACL SETUSER reader on >" + secret + " +sentinel|masters \n SENTINEL FLUSHCONFIG")
	agent.Restart()
	agent.Client().Play("AUTH reader " + secret + "\n SENTINEL MASTERS => [] \n SENTINEL RESET * => -NOPERM ...")
}
