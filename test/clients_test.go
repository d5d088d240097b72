package test

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/redis/rueidis"

	"github.com/picket-ha/picket/internal/testkit"
)

// surviveCrashAndSwitchover takes one client through both ways of changing master.
func surviveCrashAndSwitchover(t *testing.T, connect func(*testing.T, *site) writer) {
	t.Parallel()
	s := startSite(t, picketRun)
	w := connect(t, s)
	w.carriesOn(s)

	crashed := s.settle()
	crashed.crash()
	w.carriesOn(s)

	crashed.start(picketRun)
	s.switchover(s.settle())
	w.carriesOn(s)
}

func TestGoRedisCarriesOn(t *testing.T) { surviveCrashAndSwitchover(t, startFailoverWriter) }

func TestRueidisCarriesOn(t *testing.T) {
	surviveCrashAndSwitchover(t, func(t *testing.T, s *site) writer {
		client, err := rueidis.NewClient(rueidis.ClientOption{
			InitAddress: s.sentinels(),
			Sentinel:    rueidis.SentinelOption{MasterSet: masterName},
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(client.Close)
		return startWriter(t, func(ctx context.Context, number string) error {
			return client.Do(ctx, client.B().Sadd().Key(writtenKey).Member(number).Build()).Error()
		})
	})
}

func TestRedisPyCarriesOn(t *testing.T) {
	// Another python3 on the PATH would not see the system's packages.
	python := testkit.Need(t, "/usr/bin/python3")
	if exec.Command(python, "-c", "import redis").Run() != nil {
		testkit.Missing(t, "python3-redis")
	}
	scriptCarriesOn(t, []string{python, filepath.Join(testkit.Root(t), "test", "clients", "redis_py.py")})
}

func TestIoredisCarriesOn(t *testing.T)   { scriptCarriesOn(t, nodeScript(t, "ioredis.js")) }
func TestNodeRedisCarriesOn(t *testing.T) { scriptCarriesOn(t, nodeScript(t, "node_redis.js")) }

func scriptCarriesOn(t *testing.T, program []string) {
	surviveCrashAndSwitchover(t, func(t *testing.T, s *site) writer { return startScriptWriter(t, s, program) })
}

const haproxyConf = `
defaults
	mode tcp
	timeout connect 2s
	timeout client 1m
	timeout server 1m
	timeout check 2s

listen master
	bind %s
	option tcp-check
	tcp-check connect
	tcp-check send PING\r\n
	tcp-check expect string +PONG
	tcp-check send info\ replication\r\n
	tcp-check expect string role:master
	tcp-check send QUIT\r\n
	tcp-check expect string +OK
	default-server check inter 200ms fall 1 rise 1 on-marked-down shutdown-sessions
`

func TestHAProxyCarriesOn(t *testing.T) {
	haproxy := testkit.Need(t, "haproxy")
	surviveCrashAndSwitchover(t, func(t *testing.T, s *site) writer {
		port := testkit.Port(t)
		conf := fmt.Sprintf(haproxyConf, testkit.Addr(port))
		for i, h := range s.hosts {
			conf += fmt.Sprintf("\tserver host%d %s\n", i, h.addr)
		}
		path := testkit.WriteFile(t, t.TempDir(), "haproxy.cfg", conf)
		proxy := testkit.Serve(t, port, testkit.Command{Args: []string{haproxy, "-db", "-n", "100", "-f", path}})
		return startGoRedisWriter(t, redis.NewClient(&redis.Options{Addr: proxy.Addr}))
	})
}
