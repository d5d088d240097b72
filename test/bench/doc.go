// Package bench measures Picket against Redis on this machine, taking turns, and
// prints a table of medians and ratios. It needs Linux and Redis's programs.
//
//	go test ./test/bench -bench .
//	go test ./test/bench -bench 'Commands|Memory' -rounds 9
package bench
