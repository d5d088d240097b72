package replication_test

import (
	"fmt"

	"github.com/picket-ha/picket/replication"
)

// A promoted replica branches before its first write, so that the other replicas
// of the old master can continue without a full sync.
func ExampleStream_Branch() {
	const ping = "*1\r\n$4\r\nPING\r\n"
	stream := replication.NewStream(1 << 20)
	old := replication.NewID()
	stream.Restart(old, 0, nil) // as after a full sync with the old master
	stream.Append([]byte(ping), nil)

	stream.Branch(replication.NewID())
	stream.Append([]byte(ping), nil)

	at := stream.Position()
	fmt.Println("offset:", at.Offset)
	fmt.Println("shares the old history:", at.PreviousID == old, "up to", at.PreviousEnd)
	// Output:
	// offset: 28
	// shares the old history: true up to 14
}
