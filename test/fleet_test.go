package test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/testkit"
)

// calmDownAfter is long enough for a starved machine to start no failover of its own.
const calmDownAfter = 3 * time.Second

// served is a process with an http-addr.
type served struct {
	*testkit.Server
	http string
	// agent is the address of its sentinel port, if it has one.
	agent string
}

// fleet is the members of a group that was started with --join.
type fleet []*served

func startFleet(t *testing.T, args ...string) fleet {
	t.Helper()
	ports := []int{testkit.Port(t), testkit.Port(t), testkit.Port(t)}
	join := strings.Join([]string{testkit.Addr(ports[0]), testkit.Addr(ports[1]), testkit.Addr(ports[2])}, ",")
	var f fleet
	for _, port := range ports {
		m := &served{http: testkit.Addr(testkit.Port(t)), agent: testkit.Addr(port)}
		m.Server = startMember(t, port, nil, append([]string{"--join", join, "--http", m.http, "--down-after", calmDownAfter.String()}, args...)...)
		f = append(f, m)
	}
	return f
}

// whole waits until every member finds the group ready, and returns its master
// and its replicas.
func (f fleet) whole(t *testing.T) (master *served, replicas fleet) {
	t.Helper()
	testkit.Eventually(t, func() error {
		master = nil
		for _, m := range f {
			g, err := m.group()
			if err != nil {
				return err
			}
			if !g.Ready || g.LiveVoters < len(f) || m.expect("/readyz", http.StatusOK) != nil || master != nil && g.Master != master.Addr {
				return fmt.Errorf("%s reports %+v", m.http, g)
			}
			master = f.at(g.Master)
		}
		return nil
	})
	return master, slices.DeleteFunc(slices.Clone(f), func(m *served) bool { return m == master })
}

func (f fleet) at(addr string) *served {
	return f[slices.IndexFunc(f, func(m *served) bool { return m.Addr == addr })]
}

// startWatchers runs Picket agents on a Redis master and its replica, and returns
// once each could fail it over.
func startWatchers(t *testing.T, count int) (master, replica *testkit.Server, agents fleet) {
	t.Helper()
	master = testkit.Redis(t)
	replica = testkit.Redis(t, "replicaof 127.0.0.1 "+strconv.Itoa(master.Port))
	replica.Client().AwaitInfo("master_link_status", "up")
	for range count {
		a := &served{http: testkit.Addr(testkit.Port(t))}
		a.Server = testkit.PicketSentinel(t, append(watching(master), "http-addr "+a.http)...)
		a.agent, agents = a.Addr, append(agents, a)
	}
	for _, a := range agents {
		a.awaitGroup(t, "it could fail over", func(g *overview.Group) bool { return g.Ready && g.LiveVoters == count })
	}
	return master, replica, agents
}

func watching(master *testkit.Server) []string {
	return []string{
		fmt.Sprintf("sentinel monitor %s 127.0.0.1 %d 2", masterName, master.Port),
		fmt.Sprintf("sentinel down-after-milliseconds %s %d", masterName, calmDownAfter.Milliseconds()),
	}
}

func fetch(url string) (code int, body string, err error) {
	client := http.Client{Timeout: testkit.Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(url)
	if err != nil {
		return 0, "", err
	}
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(response.Body)
	return response.StatusCode, string(content), err
}

// expect requires a status code, and a body that has the pieces in order.
func (s *served) expect(path string, want int, pieces ...string) error {
	code, body, err := fetch("http://" + s.http + path)
	if err == nil && (code != want || !testkit.Matches(body, "..."+strings.Join(pieces, "...")+"...")) {
		err = fmt.Errorf("%s%s answers %d, want %d and %q:\n%s", s.http, path, code, want, pieces, body)
	}
	return err
}

func (s *served) await(t *testing.T, path string, want int, pieces ...string) {
	t.Helper()
	testkit.Eventually(t, func() error { return s.expect(path, want, pieces...) })
}

func (s *served) group() (*overview.Group, error) {
	_, body, err := fetch("http://" + s.http + "/status.json")
	if err != nil {
		return nil, err
	}
	var p overview.Process
	if err := json.Unmarshal([]byte(body), &p); err != nil {
		return nil, err
	}
	return &p.Groups[0], nil
}

func (s *served) awaitGroup(t *testing.T, what string, holds func(*overview.Group) bool) (g *overview.Group) {
	t.Helper()
	testkit.Eventually(t, func() (err error) {
		if g, err = s.group(); err == nil && !holds(g) {
			err = fmt.Errorf("waiting until %s, %s reports %+v", what, s.http, g)
		}
		return err
	})
	return g
}
