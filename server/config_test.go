package server_test

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestDebianConfigLoadsAsShipped(t *testing.T) {
	t.Parallel()
	shipped, err := os.ReadFile("/etc/redis/redis.conf")
	if err != nil {
		testkit.Missing(t, "a readable /etc/redis/redis.conf")
	}
	dir, port := t.TempDir(), testkit.Port(t)
	// The options keep the node away from the system's own port and files.
	s := testkit.Serve(t, port, testkit.Command{Args: []string{
		testkit.Picket(t), "server", testkit.WriteFile(t, dir, "redis.conf", string(shipped)),
		"--port", strconv.Itoa(port), "--bind", "127.0.0.1", "--dir", dir, "--daemonize", "no", "--logfile", "",
		"--pidfile", filepath.Join(dir, "pid"),
	}})
	awaitLoaded(s).Play("SET k v \n CONFIG GET appenddirname => [appenddirname appendonlydir] \n CONFIG REWRITE")
	s.WaitLog("accepted but have no effect")
}
