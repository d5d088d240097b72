package server_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/server"
)

// A node that only this machine can reach, through a Unix socket.
func Example() {
	dir, err := os.MkdirTemp("", "picket")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	socket := filepath.Join(dir, "node.sock")
	node, err := server.Start(server.Options{Directives: []string{"port 0", "unixsocket " + socket, "dir " + dir}})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = node.Close() }()
	<-node.Ready()

	client := redis.NewClient(&redis.Options{Network: "unix", Addr: socket})
	defer func() { _ = client.Close() }()
	fmt.Println(client.IncrBy(context.Background(), "visits", 3))
	// Output: incrby visits 3: 3
}
