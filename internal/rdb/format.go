// Package rdb reads and writes Redis's snapshot format, and the payloads of
// DUMP and FUNCTION DUMP that are cut from it.
//
// It writes version 10, which Redis 7.0 and later and every Valkey load. It
// reads versions 1 to 12 in all their encodings and Valkey's 80, and refuses by
// name what a node cannot hold: module data and hash fields with an expiry.
//
// Input is not trusted. Every structure is checked as it is read, and a
// declared length allocates nothing until its bytes have arrived.
package rdb

import (
	"bufio"
	"fmt"
	"hash/crc64"
	"strings"
)

// A snapshot begins with a product's name and a version, padded with zeros.
const (
	redisMagic  = "REDIS"
	valkeyMagic = "VALKEY"
	headerSize  = 9
)

const (
	writtenVersion       = 10
	newestVersion        = 12
	firstChecksumVersion = 5
	// valkeyVersion is Valkey 9's: version 11, and a hash with expiring fields.
	valkeyVersion = 80
)

// Begins reports whether r starts as a snapshot does. It consumes nothing.
func Begins(r *bufio.Reader) bool {
	start, _ := r.Peek(len(valkeyMagic))
	return strings.HasPrefix(string(start), redisMagic) || string(start) == valkeyMagic
}

// Meta is what a snapshot holds besides keys.
type Meta struct {
	Aux       map[string]string
	Libraries [][]byte // the source of each function library
}

// The auxiliary fields in which Redis keeps its replication position.
const (
	AuxReplID     = "repl-id"
	AuxReplOffset = "repl-offset"
	AuxReplDB     = "repl-stream-db"
)

// A record begins with one of these opcodes or with the type of a value.
const (
	opSlotInfo      = 244
	opLibrary       = 245
	opDraftFunction = 246
	opModuleAux     = 247
	opIdle          = 248
	opFrequency     = 249
	opAux           = 250
	opResizeDB      = 251
	opExpireMillis  = 252
	opExpireSeconds = 253
	opSelectDB      = 254
	opEnd           = 255
)

const (
	typeString            = 0
	typeList              = 1
	typeSet               = 2
	typeSortedSetText     = 3
	typeHash              = 4
	typeSortedSet         = 5
	typeDraftModule       = 6
	typeModule            = 7
	typeHashZipmap        = 9
	typeListZiplist       = 10
	typeSetIntset         = 11
	typeSortedSetZiplist  = 12
	typeHashZiplist       = 13
	typeListZiplists      = 14
	typeStream1           = 15
	typeHashListpack      = 16
	typeSortedSetListpack = 17
	typeListListpacks     = 18
	typeStream2           = 19
	typeSetListpack       = 20
	typeStream3           = 21
	typeFirstExpiringHash = 22
	typeLastExpiringHash  = 25
)

// The first byte of a length says how wide it is, or that the string it would
// precede has a special form.
const (
	length14   = 0x40
	length32   = 0x80
	length64   = 0x81
	stringInt8 = 0xc0
	// The next two are 16 and 32 bits wide.
	stringInt16 = 0xc1
	stringInt32 = 0xc2
	stringLZF   = 0xc3
)

// unsupported names a record that cannot be loaded.
func unsupported(code byte) error {
	switch {
	case code == typeDraftModule || code == typeModule || code == opModuleAux:
		return fmt.Errorf("module data (RDB type %d) is not supported", code)
	case code >= typeFirstExpiringHash && code <= typeLastExpiringHash:
		return fmt.Errorf("a hash with expiring fields (RDB type %d) is not supported", code)
	case code == opDraftFunction:
		return fmt.Errorf("a function from a release candidate of Redis 7.0 (RDB type %d) is not supported", code)
	default:
		return fmt.Errorf("unknown RDB type %d", code)
	}
}

var jonesTable = crc64.MakeTable(0x95ac9329ac4bc9b5)

// checksum extends crc over p. Redis uses the Jones polynomial without the
// inversions that package crc64 applies on the way in and out.
func checksum(crc uint64, p []byte) uint64 { return ^crc64.Update(^crc, jonesTable, p) }
