// Package machine holds the rules of a cluster as one step machine for each
// node. It reads no clock, opens nothing and starts no goroutine, so the
// simulator in its tests runs the code that ships.
//
//	record.go    what a node says of itself, and what it saves
//	exchange.go  messages in and out
//	members.go   who belongs: MEET, gossip, FORGET, RESET
//	slots.go     who owns a slot, and who follows whom
//	assign.go    an operator's changes to the slots
//	health.go    pings, PFAIL, FAIL and the lease
//	elect.go     a replica stands, and masters vote
//	handover.go  CLUSTER FAILOVER
//	spare.go     a spare replica moves to a master that has none
//
// Only a node itself writes its Record. A slot belongs to the master that claims
// it under the highest epoch. An election gives an epoch to one replica at most,
// so no slot has two owners in one epoch, unless a master took its epoch without
// a vote: by TAKEOVER, BUMPEPOCH or the end of an import. Masters that find
// themselves in one epoch part again. Messages may be lost, repeated, delayed
// and reordered.
//
// The caller owes a monotonic clock, the true sender of each message, and the
// duties listed on Effects.
package machine
