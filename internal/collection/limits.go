package collection

// Limits say when a packed value becomes a large one, which it then stays.
// Each is the Redis setting named beside it.
type Limits struct {
	HashEntries      int // hash-max-listpack-entries
	HashValue        int // hash-max-listpack-value
	SetIntegers      int // set-max-intset-entries
	SortedSetEntries int // zset-max-listpack-entries
	SortedSetValue   int // zset-max-listpack-value
}

// DefaultLimits returns the limits that Redis has without a config file.
func DefaultLimits() Limits {
	return Limits{HashEntries: 512, HashValue: 64, SetIntegers: 512, SortedSetEntries: 128, SortedSetValue: 64}
}

// Redis 7.0 does not pack sets of strings, so no setting governs these.
const (
	packedSetEntries = 128
	packedSetValue   = 64
)
