package settings

import (
	"syscall"
	"time"
)

// Node is the settings of a data node. Sizes are in bytes.
type Node struct {
	Common

	Databases int
	// Hz is how often background work runs each second, from 1 to 500.
	Hz                     int
	ActiveExpireEffort     int
	NotifyKeyspaceEvents   Events
	BusyReplyThreshold     time.Duration
	TrackingTableMaxKeys   int
	EnableProtectedConfigs Guard
	EnableDebugCommand     Guard

	ShutdownTimeout   time.Duration
	ShutdownOnSigint  Shutdown
	ShutdownOnSigterm Shutdown

	WriteAck  WriteAck
	GroupSize int
	Cluster   Cluster

	// ReplicaOf is the master to follow at the start; zero for none.
	ReplicaOf                   Address
	MasterUser, MasterAuth      string
	ReplicaPriority             int
	ReplicaReadOnly             bool
	ReplicaServeStaleData       bool
	ReplicaAnnounced            bool
	ReplicaAnnounceIP           string
	ReplicaAnnouncePort         int
	ReplTimeout                 time.Duration
	ReplPingReplicaPeriod       time.Duration
	ReplBacklogSize             int64
	ReplBacklogTTL              time.Duration
	ReplDisklessSync            bool
	ReplDisableTCPNoDelay       bool
	ReplDisklessSyncDelay       time.Duration
	ReplDisklessSyncMaxReplicas int
	MinReplicasToWrite          int
	MinReplicasMaxLag           time.Duration

	Save                    []SavePoint
	DBFilename              string
	RDBCompression          bool
	RDBChecksum             bool
	StopWritesOnBgsaveError bool
	// RDBKeySaveDelay and KeyLoadDelay slow each key down, for tests. A
	// negative value -n asks for one microsecond in every n keys.
	RDBKeySaveDelay, KeyLoadDelay time.Duration

	AppendOnly               bool
	AppendFilename           string
	AppendDirname            string
	AppendFsync              Fsync
	NoAppendFsyncOnRewrite   bool
	AutoAOFRewritePercentage int
	AutoAOFRewriteMinSize    int64
	AOFLoadTruncated         bool
	AOFTimestampEnabled      bool

	// MaxMemory 0 is no limit.
	MaxMemory        int64
	MaxMemoryPolicy  Eviction
	MaxMemorySamples int
	LFULogFactor     int
	LFUDecayTime     time.Duration

	HashMaxListpackEntries int
	HashMaxListpackValue   int
	SetMaxIntsetEntries    int
	ZSetMaxListpackEntries int
	ZSetMaxListpackValue   int
	StreamNodeMaxEntries   int
	StreamNodeMaxBytes     int
	HLLSparseMaxBytes      int

	// SlowlogLogSlowerThan is negative when the slow log is off.
	SlowlogLogSlowerThan time.Duration
	SlowlogMaxLen        int
	// LatencyMonitorThreshold is 0 when the latency monitor is off.
	LatencyMonitorThreshold time.Duration
	LatencyTracking         bool
	LatencyPercentiles      []float64
}

// Address is a host name or IP address, and a port.
type Address struct {
	Host string
	Port int
}

// SavePoint asks for a snapshot once both have passed since the last one.
type SavePoint struct {
	After   time.Duration
	Changes int64
}

// DefaultNode returns the settings of a data node without a config file.
func DefaultNode() *Node {
	n := &Node{
		Common: defaultCommon(6379),

		Databases:              16,
		Hz:                     10,
		ActiveExpireEffort:     1,
		BusyReplyThreshold:     5 * time.Second,
		TrackingTableMaxKeys:   1_000_000,
		EnableProtectedConfigs: GuardNo,
		EnableDebugCommand:     GuardNo,
		ShutdownTimeout:        10 * time.Second,

		WriteAck:  AckQuorum,
		GroupSize: 3,
		Cluster:   defaultCluster(),

		ReplicaPriority:       100,
		ReplicaReadOnly:       true,
		ReplicaServeStaleData: true,
		ReplicaAnnounced:      true,
		ReplTimeout:           time.Minute,
		ReplPingReplicaPeriod: 10 * time.Second,
		ReplBacklogSize:       1 << 20,
		ReplBacklogTTL:        time.Hour,
		ReplDisklessSync:      true,
		ReplDisklessSyncDelay: 5 * time.Second,
		MinReplicasMaxLag:     10 * time.Second,

		Save:                    []SavePoint{{time.Hour, 1}, {5 * time.Minute, 100}, {time.Minute, 10000}},
		DBFilename:              "dump.rdb",
		RDBCompression:          true,
		RDBChecksum:             true,
		StopWritesOnBgsaveError: true,

		AppendFilename:           "appendonly.aof",
		AppendDirname:            "appendonlydir",
		AppendFsync:              FsyncEverySec,
		AutoAOFRewritePercentage: 100,
		AutoAOFRewriteMinSize:    64 << 20,
		AOFLoadTruncated:         true,

		MaxMemoryPolicy:  NoEviction,
		MaxMemorySamples: 5,
		LFULogFactor:     10,
		LFUDecayTime:     time.Minute,

		HashMaxListpackEntries: 512,
		HashMaxListpackValue:   64,
		SetMaxIntsetEntries:    512,
		ZSetMaxListpackEntries: 128,
		ZSetMaxListpackValue:   64,
		StreamNodeMaxEntries:   100,
		StreamNodeMaxBytes:     4096,
		HLLSparseMaxBytes:      3000,

		SlowlogLogSlowerThan: 10 * time.Millisecond,
		SlowlogMaxLen:        128,
		LatencyTracking:      true,
		LatencyPercentiles:   []float64{50, 99, 99.9},
	}
	n.ProtectedMode = true
	return n
}

// ShutdownOn returns the options of the SHUTDOWN that a signal stands for.
func (n *Node) ShutdownOn(sig syscall.Signal) Shutdown {
	if sig == syscall.SIGINT {
		return n.ShutdownOnSigint
	}
	return n.ShutdownOnSigterm
}
