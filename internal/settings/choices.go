package settings

// WriteAck says when a master in a group answers a write.
type WriteAck string

// The values of write-ack.
const (
	AckQuorum WriteAck = "quorum" // once a majority holds it
	AckAsync  WriteAck = "async"  // at once
)

// Fsync says when the append-only file is synced.
type Fsync string

// The values of appendfsync.
const (
	FsyncEverySec Fsync = "everysec"
	FsyncAlways   Fsync = "always"
	FsyncNo       Fsync = "no"
)

// Eviction says which keys make room at maxmemory.
type Eviction string

// The values of maxmemory-policy.
const (
	VolatileLRU    Eviction = "volatile-lru"
	VolatileLFU    Eviction = "volatile-lfu"
	VolatileRandom Eviction = "volatile-random"
	VolatileTTL    Eviction = "volatile-ttl"
	AllKeysLRU     Eviction = "allkeys-lru"
	AllKeysLFU     Eviction = "allkeys-lfu"
	AllKeysRandom  Eviction = "allkeys-random"
	NoEviction     Eviction = "noeviction"
)

// LFU reports whether keys are ranked by how often they are used.
func (e Eviction) LFU() bool { return e == VolatileLFU || e == AllKeysLFU }

// Guard says who may do something dangerous.
type Guard string

// The values of the enable-* directives.
const (
	GuardNo    Guard = "no"
	GuardYes   Guard = "yes"
	GuardLocal Guard = "local"
)

// Allows reports whether a client passes; local is loopback or a unix socket.
func (g Guard) Allows(local bool) bool { return g == GuardYes || g == GuardLocal && local }

// ClientAuth says whether a TLS client must show a certificate.
type ClientAuth string

// The values of tls-auth-clients.
const (
	ClientAuthOff      ClientAuth = "no"
	ClientAuthRequired ClientAuth = "yes"
	ClientAuthOptional ClientAuth = "optional"
)

// ChannelDefault is the ACL rule that a new user starts with.
type ChannelDefault string

// The values of acl-pubsub-default.
const (
	AllChannels   ChannelDefault = "allchannels"
	ResetChannels ChannelDefault = "resetchannels"
)

// Supervisor is who expects to hear that the process is ready.
type Supervisor string

// The values of supervised.
const (
	SupervisedUpstart Supervisor = "upstart"
	SupervisedSystemd Supervisor = "systemd"
	SupervisedAuto    Supervisor = "auto"
	SupervisedNo      Supervisor = "no"
)

// LogFormat is the shape of a log line.
type LogFormat string

// The values of log-format.
const (
	LogRedis LogFormat = "redis"
	LogJSON  LogFormat = "json"
)

// Shutdown holds the options of the SHUTDOWN that a signal stands for.
type Shutdown struct{ Save, NoSave, Now, Force bool }

// Events is a set of the classes of notify-keyspace-events.
type Events uint16

// The classes, and the letters that name them.
const (
	EventGeneric  Events = 1 << iota // g
	EventString                      // $
	EventList                        // l
	EventSet                         // s
	EventHash                        // h
	EventZSet                        // z
	EventExpired                     // x
	EventEvicted                     // e
	EventStream                      // t
	eventModule                      // d
	EventNew                         // n
	EventKeyspace                    // K: publish on __keyspace@db__:key
	EventKeyevent                    // E: publish on __keyevent@db__:event
	EventKeyMiss                     // m

	eventAll = EventNew - 1 // A
)
