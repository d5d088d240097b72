// Package protocol holds the rules of a group as one step machine for each
// member. It reads no clock, opens nothing and starts no goroutine, so the
// simulator in its tests runs the code that ships. docs/group.md explains the
// rules; the files follow them:
//
//	marker.go     identity and roster
//	ledger.go     acknowledgement by a majority
//	reign.go      the master: heartbeats and lease
//	follow.go     a member under a master: its promise, and whether it has a position
//	campaign.go   the leader: canvass, fence, catch up, promote
//	choose.go     whom the leader may promote, recovery included
//	fence.go      a member under a leader
//	admit.go      changes to the roster
//	handover.go   switching on purpose
//	formation.go  blank nodes
//	maintenance.go  suspending automatic failover
//
// An epoch has at most one master, and at most one master serves at a time. A
// master serves only if it holds every write acknowledged before it, unless its
// Switch says Lossy. Messages may be lost, repeated, delayed and reordered.
//
// The caller owes a monotonic clock, a Status read after the event arrived, and
// the duties listed on Effects.
package protocol
