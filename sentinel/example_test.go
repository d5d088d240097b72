package sentinel_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/sentinel"
)

// An agent without a sentinel.conf keeps what it learns in a state file.
func Example() {
	dir, err := os.MkdirTemp("", "picket")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	socket := filepath.Join(dir, "agent.sock")
	agent, err := sentinel.Start(sentinel.Options{Directives: []string{
		"port 0",
		"unixsocket " + socket,
		"state-file " + filepath.Join(dir, "agent.state"),
	}})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = agent.Close() }()

	ctx := context.Background()
	client := redis.NewSentinelClient(&redis.Options{Network: "unix", Addr: socket})
	defer func() { _ = client.Close() }()
	fmt.Println(client.Monitor(ctx, "mymaster", "127.0.0.1", "1", "2").Val())
	fmt.Println(client.GetMasterAddrByName(ctx, "mymaster").Val())
	// Output:
	// OK
	// [127.0.0.1 1]
}
