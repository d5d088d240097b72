package freeport

import (
	"fmt"
	"net"
	"testing"
)

func TestReservedPortsAreDistinctAndUsable(t *testing.T) {
	// With this many draws, random choice alone would all but surely repeat.
	seen := map[int]bool{}
	for range 500 {
		r, err := Reserve()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(r.Release)
		if seen[r.Port] {
			t.Fatalf("port %d was reserved twice", r.Port)
		}
		seen[r.Port] = true
		l, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", r.Port))
		if err != nil {
			t.Fatal(err)
		}
		if tryBind(r.Port) == nil {
			t.Errorf("port %d counts as free while it has a listener", r.Port)
		}
		l.Close()
	}
}
