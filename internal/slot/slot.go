// Package slot divides keys among the hash slots of a cluster.
package slot

import "bytes"

// Count is the number of slots.
const Count = 1 << 14

// Of returns the slot of a key or a shard channel. If the name has a tag, which
// is text between its first "{" and the next "}", only the tag counts.
func Of(key []byte) int {
	if open := bytes.IndexByte(key, '{'); open >= 0 {
		if length := bytes.IndexByte(key[open+1:], '}'); length > 0 {
			key = key[open+1:][:length]
		}
	}
	var sum uint16
	for _, b := range key {
		sum = sum<<8 ^ remainders[byte(sum>>8)^b]
	}
	return int(sum % Count)
}

// remainders is the table of CRC-16/XMODEM.
var remainders = func() (table [256]uint16) {
	const polynomial = 0x1021
	for i := range table {
		sum := uint16(i) << 8
		for range 8 {
			sum = sum<<1 ^ sum>>15*polynomial
		}
		table[i] = sum
	}
	return table
}()
