package settings

import (
	"time"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/keyspace"
)

// CollectionLimits returns the sizes up to which collections stay packed.
func (n *Node) CollectionLimits() collection.Limits {
	return collection.Limits{
		HashEntries:      n.HashMaxListpackEntries,
		HashValue:        n.HashMaxListpackValue,
		SetIntegers:      n.SetMaxIntsetEntries,
		SortedSetEntries: n.ZSetMaxListpackEntries,
		SortedSetValue:   n.ZSetMaxListpackValue,
	}
}

// Usage returns how the eviction policy has the use of keys recorded.
func (n *Node) Usage() keyspace.Usage {
	return keyspace.Usage{
		LFU:          n.MaxMemoryPolicy == VolatileLFU || n.MaxMemoryPolicy == AllKeysLFU,
		LogFactor:    n.LFULogFactor,
		DecayMinutes: int(n.LFUDecayTime / time.Minute),
	}
}
