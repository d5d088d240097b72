package engine

// maxReplayedString is far above any sensible proto-max-bulk-len. It only keeps
// a damaged file from asking for a length that cannot be computed with.
const maxReplayedString = 1 << 36

// ReadString returns a key's string for reading only. A missing key reads as
// the empty string.
func (c *Call) ReadString(key []byte) ([]byte, error) {
	entry, err := c.LookupString(key)
	if entry == nil {
		return nil, err
	}
	return entry.Bytes(), nil
}

// MaxStringLen is the length to which the command may grow a string. A
// replayed one has already been judged, by the settings of its master.
func (c *Call) MaxStringLen() int64 {
	if c.Replayed() {
		return maxReplayedString
	}
	return min(c.Settings().ProtoMaxBulkLen, maxReplayedString)
}
