// Package settings holds the meaning of every directive: its type, default,
// limits and spelling. One table drives loading, CONFIG GET, CONFIG SET and
// CONFIG REWRITE, so they cannot disagree.
//
// Settings are plain structs. Fill one with Apply or by assignment, and treat
// it as immutable once it is shared: Node.With builds a changed copy. Nothing
// here changes the working directory, so resolve every file name with Path.
package settings

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/conf"
	"github.com/picket-ha/picket/internal/logging"
)

// Common is what a data node and an agent share.
type Common struct {
	// File is the absolute path of the config file, or empty if there is none.
	File string
	// Dir is absolute.
	Dir       string
	StateFile string
	HTTPAddr  string

	// Bind lists addresses to listen on. "*" is every IPv4 address and "::*"
	// every IPv6 one; after a "-", an address that the host lacks is skipped.
	Bind           []string
	BindSourceAddr string
	// Port 0 turns plain TCP off.
	Port           int
	UnixSocket     string
	UnixSocketPerm os.FileMode // 0 leaves it to the umask
	TCPKeepAlive   time.Duration
	TLS            TLS

	ProtectedMode bool
	RequirePass   string
	// Users are the "user NAME RULE..." lines.
	Users   []conf.Line
	ACLFile string
	// ACLPubSubDefault is what a new user may do with channels.
	ACLPubSubDefault ChannelDefault
	ACLLogMaxLen     int
	// Renames are the "rename-command FROM TO" lines.
	Renames []conf.Line

	MaxClients int
	// Timeout closes idle clients; 0 is never.
	Timeout                time.Duration
	ProtoMaxBulkLen        int64
	ClientQueryBufferLimit int64
	OutputLimits           OutputLimits

	Daemonize  bool
	Supervised Supervisor
	PIDFile    string

	LogLevel       slog.Level
	LogFile        string
	LogFormat      LogFormat
	SyslogEnabled  bool
	SyslogIdent    string
	SyslogFacility string

	// inert holds the values given to directives that have no effect.
	inert map[string]string
	// savesGiven is set by the first save line, which replaces the default.
	savesGiven bool
}

// TLS holds the tls-* directives.
type TLS struct {
	// Port 0 turns the TLS listener off.
	Port int
	// Replication puts outbound links on TLS: a replica's, and all of an agent's.
	Replication bool
	AuthClients ClientAuth

	CertFile, KeyFile, KeyFilePass string
	// The client pair is for outbound links; without it they use the one above.
	ClientCertFile, ClientKeyFile, ClientKeyFilePass string
	CACertFile, CACertDir                            string

	Protocols      string
	Ciphers        string
	SessionCaching bool
}

// OutputLimits bounds the unsent replies of each class of client.
type OutputLimits struct{ Normal, Replica, PubSub OutputLimit }

// OutputLimit closes a client that reaches Hard bytes, or stays at Soft for
// longer than SoftTime. A size of 0 is no limit.
type OutputLimit struct {
	Hard, Soft int64
	SoftTime   time.Duration
}

func defaultCommon(port int) Common {
	dir, err := os.Getwd()
	if err != nil {
		dir = "."
	}
	return Common{
		Dir:          dir,
		Bind:         []string{"*", "-::*"},
		Port:         port,
		TCPKeepAlive: 300 * time.Second,
		TLS:          TLS{AuthClients: ClientAuthRequired, SessionCaching: true},

		ACLPubSubDefault: ResetChannels,
		ACLLogMaxLen:     128,

		MaxClients:             10000,
		ProtoMaxBulkLen:        512 << 20,
		ClientQueryBufferLimit: 1 << 30,
		OutputLimits: OutputLimits{
			Replica: OutputLimit{Hard: 256 << 20, Soft: 64 << 20, SoftTime: time.Minute},
			PubSub:  OutputLimit{Hard: 32 << 20, Soft: 8 << 20, SoftTime: time.Minute},
		},

		Supervised:     SupervisedNo,
		LogLevel:       logging.Notice,
		LogFormat:      LogRedis,
		SyslogIdent:    "redis",
		SyslogFacility: "local0",
	}
}

// DefaultSentinel returns the settings of an agent whose file is empty. As in
// Redis Sentinel, protected mode is off.
func DefaultSentinel() *Common {
	c := defaultCommon(26379)
	return &c
}

// Path resolves a file name as Redis does, relative to Dir. An empty name
// stays empty.
func (c *Common) Path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(c.Dir, name)
}

// Logging returns the options for logging.Open.
func (c *Common) Logging(role logging.Role) logging.Options {
	o := logging.Options{Level: c.LogLevel, Role: role, File: c.Path(c.LogFile), JSON: c.LogFormat == LogJSON}
	if c.SyslogEnabled {
		o.Syslog = &logging.Syslog{Ident: c.SyslogIdent, Facility: c.SyslogFacility}
	}
	return o
}

// BoundIPs spells Bind as IP addresses, with 0.0.0.0 and :: for every one.
func (c *Common) BoundIPs() []string {
	ips := make([]string, len(c.Bind))
	for i, bind := range c.Bind {
		switch ips[i] = strings.TrimPrefix(bind, "-"); ips[i] {
		case "*":
			ips[i] = "0.0.0.0"
		case "::*":
			ips[i] = "::"
		}
	}
	return ips
}
