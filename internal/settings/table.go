package settings

import (
	"math"
	"slices"
	"strings"
	"time"
)

// directive is one row of the table, bound to the settings that built it.
type directive struct {
	// names is the name, followed after a space by the alias if there is one.
	names string
	value value
	flags flags
}

type flags uint8

const (
	fixed     flags = 1 << iota // CONFIG SET refuses it
	secret                      // never shown in errors, logs or descriptions
	protected                   // CONFIG SET needs enable-protected-configs
	hidden                      // CONFIG GET shows it only by its exact name
	own                         // Redis refuses a file that has it
	inert                       // accepted, but without effect
	shared                      // belongs to Common

	live flags = 0 // CONFIG SET changes it
)

func (d *directive) name() string {
	name, _, _ := strings.Cut(d.names, " ")
	return name
}

func (d *directive) is(f flags) bool { return d.flags&f != 0 }

// table is every directive that takes a value.
type table []directive

func (n *Node) table() table {
	common := slices.Concat(n.processDirectives(), n.clientDirectives(), n.TLS.directives())
	for i := range common {
		common[i].flags |= shared
	}
	return slices.Concat(common, n.nodeDirectives(), n.replicationDirectives(), n.persistenceDirectives(),
		n.memoryDirectives(), n.Cluster.directives(), n.inertDirectives())
}

// find returns the directive with a name or alias in lower case, or nil.
func (t table) find(name string) *directive {
	for i := range t {
		if first, alias, _ := strings.Cut(t[i].names, " "); name == first || name == alias && alias != "" {
			return &t[i]
		}
	}
	return nil
}

const (
	maxInt  = math.MaxInt32
	maxLong = math.MaxInt64
)

func (c *Common) processDirectives() table {
	return table{
		{"dir", dir(c), protected},
		{"state-file", text(&c.StateFile), fixed | own},
		{"http-addr", listenAddress(&c.HTTPAddr), fixed | own},
		{"daemonize", boolean(&c.Daemonize), fixed},
		{"supervised", choice(&c.Supervised, SupervisedUpstart, SupervisedSystemd, SupervisedAuto, SupervisedNo), fixed},
		{"pidfile", text(&c.PIDFile), fixed},
		{"loglevel", logLevel(&c.LogLevel), live},
		{"logfile", text(&c.LogFile), fixed},
		{"log-format", choice(&c.LogFormat, LogRedis, LogJSON), fixed | own},
		{"syslog-enabled", boolean(&c.SyslogEnabled), fixed},
		{"syslog-ident", text(&c.SyslogIdent), fixed},
		{"syslog-facility", choice(&c.SyslogFacility,
			"user", "local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7"), fixed},
	}
}

func (c *Common) clientDirectives() table {
	return table{
		{"bind", bind(&c.Bind), live},
		{"bind-source-addr", text(&c.BindSourceAddr), live},
		{"port", port(&c.Port), live},
		{"unixsocket", text(&c.UnixSocket), fixed},
		{"unixsocketperm", permissions(&c.UnixSocketPerm), fixed},
		{"tcp-keepalive", seconds(&c.TCPKeepAlive, 0), live},
		{"protected-mode", boolean(&c.ProtectedMode), live},
		{"requirepass", text(&c.RequirePass), secret},
		{"aclfile", text(&c.ACLFile), fixed},
		{"acl-pubsub-default", choice(&c.ACLPubSubDefault, AllChannels, ResetChannels), live},
		{"acllog-max-len", integer(&c.ACLLogMaxLen, 0, maxLong), live},
		{"maxclients", integer(&c.MaxClients, 1, math.MaxUint32), live},
		{"timeout", seconds(&c.Timeout, 0), live},
		{"proto-max-bulk-len", size(&c.ProtoMaxBulkLen, 1<<20), live},
		{"client-query-buffer-limit", size(&c.ClientQueryBufferLimit, 1<<20), live},
		{"client-output-buffer-limit", outputLimits(&c.OutputLimits), live},
	}
}

func (t *TLS) directives() table {
	return table{
		{"tls-port", port(&t.Port), live},
		{"tls-replication", boolean(&t.Replication), live},
		{"tls-auth-clients", choice(&t.AuthClients, ClientAuthOff, ClientAuthRequired, ClientAuthOptional), live},
		{"tls-cert-file", text(&t.CertFile), live},
		{"tls-key-file", text(&t.KeyFile), live},
		{"tls-key-file-pass", text(&t.KeyFilePass), secret},
		{"tls-client-cert-file", text(&t.ClientCertFile), live},
		{"tls-client-key-file", text(&t.ClientKeyFile), live},
		{"tls-client-key-file-pass", text(&t.ClientKeyFilePass), secret},
		{"tls-ca-cert-file", text(&t.CACertFile), live},
		{"tls-ca-cert-dir", text(&t.CACertDir), live},
		{"tls-protocols", text(&t.Protocols), live},
		{"tls-ciphers", text(&t.Ciphers), live},
		{"tls-session-caching", boolean(&t.SessionCaching), live},
	}
}

func (n *Node) nodeDirectives() table {
	// Each database costs memory from the start, so Redis's limit of 2^31 is no use.
	const maxDatabases = 1 << 20
	guard := func(field *Guard) value { return choice(field, GuardNo, GuardYes, GuardLocal) }
	return table{
		{"databases", integer(&n.Databases, 1, maxDatabases), fixed},
		{"hz", hz(&n.Hz), live},
		{"active-expire-effort", integer(&n.ActiveExpireEffort, 1, 10), live},
		{"notify-keyspace-events", events(&n.NotifyKeyspaceEvents), live},
		{"busy-reply-threshold lua-time-limit", duration(&n.BusyReplyThreshold, time.Millisecond, 0, maxLong), live},
		{"tracking-table-max-keys", integer(&n.TrackingTableMaxKeys, 0, maxLong), live},
		{"enable-protected-configs", guard(&n.EnableProtectedConfigs), fixed},
		{"enable-debug-command", guard(&n.EnableDebugCommand), fixed},
		{"shutdown-timeout", seconds(&n.ShutdownTimeout, 0), live},
		{"shutdown-on-sigint", shutdown(&n.ShutdownOnSigint), live},
		{"shutdown-on-sigterm", shutdown(&n.ShutdownOnSigterm), live},
		{"slowlog-log-slower-than", duration(&n.SlowlogLogSlowerThan, time.Microsecond, -1, maxLong), live},
		{"slowlog-max-len", integer(&n.SlowlogMaxLen, 0, maxLong), live},
		{"latency-monitor-threshold", duration(&n.LatencyMonitorThreshold, time.Millisecond, 0, maxLong), live},
		{"latency-tracking", boolean(&n.LatencyTracking), live},
		{"latency-tracking-info-percentiles", percentiles(&n.LatencyPercentiles), live},
	}
}

func (n *Node) replicationDirectives() table {
	const maxGroup = 15
	return table{
		{"write-ack", choice(&n.WriteAck, AckQuorum, AckAsync), own},
		{"group-size", integer(&n.GroupSize, 1, maxGroup), fixed | own},
		{"replicaof slaveof", replicaOf(&n.ReplicaOf), fixed},
		{"masteruser", text(&n.MasterUser), secret},
		{"masterauth", text(&n.MasterAuth), secret},
		{"replica-priority slave-priority", integer(&n.ReplicaPriority, 0, maxInt), live},
		{"replica-read-only slave-read-only", boolean(&n.ReplicaReadOnly), live},
		{"replica-serve-stale-data slave-serve-stale-data", boolean(&n.ReplicaServeStaleData), live},
		{"replica-announced", boolean(&n.ReplicaAnnounced), live},
		{"replica-announce-ip slave-announce-ip", text(&n.ReplicaAnnounceIP), live},
		{"replica-announce-port slave-announce-port", port(&n.ReplicaAnnouncePort), live},
		{"repl-timeout", seconds(&n.ReplTimeout, 1), live},
		{"repl-ping-replica-period repl-ping-slave-period", seconds(&n.ReplPingReplicaPeriod, 1), live},
		{"repl-backlog-size", size(&n.ReplBacklogSize, 1), live},
		{"repl-backlog-ttl", duration(&n.ReplBacklogTTL, time.Second, 0, maxLong), live},
		{"repl-diskless-sync", boolean(&n.ReplDisklessSync), live},
		{"repl-disable-tcp-nodelay", boolean(&n.ReplDisableTCPNoDelay), live},
		{"repl-diskless-sync-delay", seconds(&n.ReplDisklessSyncDelay, 0), live},
		{"repl-diskless-sync-max-replicas", integer(&n.ReplDisklessSyncMaxReplicas, 0, maxInt), live},
		{"min-replicas-to-write min-slaves-to-write", integer(&n.MinReplicasToWrite, 0, maxInt), live},
		{"min-replicas-max-lag min-slaves-max-lag", seconds(&n.MinReplicasMaxLag, 0), live},
	}
}

func (n *Node) persistenceDirectives() table {
	return table{
		{"save", savePoints(n), live},
		{"dbfilename", fileName(&n.DBFilename, "dbfilename", "filename"), protected},
		{"rdbcompression", boolean(&n.RDBCompression), live},
		{"rdbchecksum", boolean(&n.RDBChecksum), fixed},
		{"stop-writes-on-bgsave-error", boolean(&n.StopWritesOnBgsaveError), live},
		{"rdb-key-save-delay", duration(&n.RDBKeySaveDelay, time.Microsecond, math.MinInt32, maxInt), hidden},
		{"key-load-delay", duration(&n.KeyLoadDelay, time.Microsecond, math.MinInt32, maxInt), hidden},
		{"appendonly", boolean(&n.AppendOnly), live},
		{"appendfilename", fileName(&n.AppendFilename, "appendfilename", "filename"), fixed},
		{"appenddirname", fileName(&n.AppendDirname, "appenddirname", "dirname"), fixed},
		{"appendfsync", choice(&n.AppendFsync, FsyncEverySec, FsyncAlways, FsyncNo), live},
		{"no-appendfsync-on-rewrite", boolean(&n.NoAppendFsyncOnRewrite), live},
		{"auto-aof-rewrite-percentage", integer(&n.AutoAOFRewritePercentage, 0, maxInt), live},
		{"auto-aof-rewrite-min-size", size(&n.AutoAOFRewriteMinSize, 0), live},
		{"aof-load-truncated", boolean(&n.AOFLoadTruncated), live},
		{"aof-timestamp-enabled", boolean(&n.AOFTimestampEnabled), live},
	}
}

func (n *Node) memoryDirectives() table {
	return table{
		{"maxmemory", size(&n.MaxMemory, 0), live},
		{"maxmemory-policy", choice(&n.MaxMemoryPolicy,
			VolatileLRU, VolatileLFU, VolatileRandom, VolatileTTL, AllKeysLRU, AllKeysLFU, AllKeysRandom, NoEviction), live},
		{"maxmemory-samples", integer(&n.MaxMemorySamples, 1, maxInt), live},
		{"lfu-log-factor", integer(&n.LFULogFactor, 0, maxInt), live},
		{"lfu-decay-time", duration(&n.LFUDecayTime, time.Minute, 0, maxInt), live},
		{"hash-max-listpack-entries hash-max-ziplist-entries", integer(&n.HashMaxListpackEntries, 0, maxLong), live},
		{"hash-max-listpack-value hash-max-ziplist-value", size(&n.HashMaxListpackValue, 0), live},
		{"set-max-intset-entries", integer(&n.SetMaxIntsetEntries, 0, maxLong), live},
		{"zset-max-listpack-entries zset-max-ziplist-entries", integer(&n.ZSetMaxListpackEntries, 0, maxLong), live},
		{"zset-max-listpack-value zset-max-ziplist-value", size(&n.ZSetMaxListpackValue, 0), live},
		{"stream-node-max-entries", integer(&n.StreamNodeMaxEntries, 0, maxLong), live},
		{"stream-node-max-bytes", size(&n.StreamNodeMaxBytes, 0), live},
		{"hll-sparse-max-bytes", size(&n.HLLSparseMaxBytes, 0), live},
	}
}
