package cluster_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/cluster"
	"github.com/picket-ha/picket/internal/freeport"
	"github.com/picket-ha/picket/server"
)

// The first node of a cluster takes every slot.
func Example() {
	dir, err := os.MkdirTemp("", "picket")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	port, busPort := freePort(), freePort()
	node, err := cluster.Start(server.Options{Directives: []string{
		"bind 127.0.0.1", "port " + port, "cluster-port " + busPort, "dir " + dir,
	}})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = node.Close() }()
	<-node.Ready()

	ctx := context.Background()
	client := redis.NewClient(&redis.Options{Addr: "127.0.0.1:" + port})
	defer func() { _ = client.Close() }()
	fmt.Println(client.ClusterAddSlotsRange(ctx, 0, 16383).Val())
	for _, shard := range client.ClusterShards(ctx).Val() {
		fmt.Println(shard.Slots, "on", len(shard.Nodes), "node")
	}
	// Output:
	// OK
	// [{0 16383}] on 1 node
}

// held keeps the example's ports reserved until the tests end.
var held []*freeport.Reservation

func freePort() string {
	r, err := freeport.Reserve()
	if err != nil {
		log.Panic(err)
	}
	held = append(held, r)
	return fmt.Sprint(r.Port)
}
