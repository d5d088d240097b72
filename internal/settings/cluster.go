package settings

import (
	"errors"
	"math"
	"strings"
	"time"
)

// Cluster holds the cluster-* directives.
type Cluster struct {
	Enabled    bool
	ConfigFile string
	// Port is that of the bus. Zero is the client port plus 10000.
	Port        int
	NodeTimeout time.Duration
	// TLS is tls-cluster.
	TLS bool
	// SendLimit bounds the bytes that wait for one link. Zero is the bus's own bound.
	SendLimit int64

	AnnounceIP, AnnounceHostname                   string
	AnnouncePort, AnnounceTLSPort, AnnounceBusPort int
	PreferredEndpoint                              EndpointType

	RequireFullCoverage      bool
	AllowReadsWhenDown       bool
	AllowShardPubSubWhenDown bool
	AllowReplicaMigration    bool
	MigrationBarrier         int
	ReplicaNoFailover        bool
	ReplicaValidityFactor    int
}

// EndpointType says how a redirection names a node.
type EndpointType string

// The values of cluster-preferred-endpoint-type.
const (
	EndpointIP       EndpointType = "ip"
	EndpointHostname EndpointType = "hostname"
	EndpointUnknown  EndpointType = "unknown-endpoint"
)

func defaultCluster() Cluster {
	return Cluster{
		ConfigFile: "nodes.conf", NodeTimeout: 15 * time.Second, PreferredEndpoint: EndpointIP,
		RequireFullCoverage: true, AllowShardPubSubWhenDown: true,
		AllowReplicaMigration: true, MigrationBarrier: 1, ReplicaValidityFactor: 10,
	}
}

func (c *Cluster) directives() table {
	return table{
		{"cluster-enabled", boolean(&c.Enabled), fixed},
		{"cluster-config-file", text(&c.ConfigFile), fixed},
		{"cluster-port", port(&c.Port), fixed},
		{"cluster-node-timeout", duration(&c.NodeTimeout, time.Millisecond, 0, maxLong), live},
		{"tls-cluster", boolean(&c.TLS), live},
		{"cluster-link-sendbuf-limit", size(&c.SendLimit, 0), live},
		{"cluster-announce-ip", checked(&c.AnnounceIP, checkAnnouncedIP), live},
		{"cluster-announce-hostname", checked(&c.AnnounceHostname, checkHostname), live},
		{"cluster-announce-port", port(&c.AnnouncePort), live},
		{"cluster-announce-tls-port", port(&c.AnnounceTLSPort), live},
		{"cluster-announce-bus-port", port(&c.AnnounceBusPort), live},
		{"cluster-preferred-endpoint-type", choice(&c.PreferredEndpoint, EndpointIP, EndpointHostname, EndpointUnknown), live},
		{"cluster-require-full-coverage", boolean(&c.RequireFullCoverage), live},
		{"cluster-allow-reads-when-down", boolean(&c.AllowReadsWhenDown), live},
		{"cluster-allow-pubsubshard-when-down", boolean(&c.AllowShardPubSubWhenDown), live},
		{"cluster-allow-replica-migration", boolean(&c.AllowReplicaMigration), live},
		{"cluster-migration-barrier", integer(&c.MigrationBarrier, 0, maxInt), live},
		{"cluster-replica-no-failover cluster-slave-no-failover", boolean(&c.ReplicaNoFailover), live},
		{"cluster-replica-validity-factor cluster-slave-validity-factor", integer(&c.ReplicaValidityFactor, 0, maxInt), live},
	}
}

const hostnameLetters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-."

func checkHostname(name string) error {
	if len(name) > math.MaxUint8 {
		return errors.New("Hostnames must be less than 256 characters")
	}
	if strings.Trim(name, hostnameLetters) != "" {
		return errors.New("Hostnames may only contain alphanumeric characters, hyphens or dots")
	}
	return nil
}

// checkAnnouncedIP lets a name pass, since sites put one there.
func checkAnnouncedIP(host string) error {
	const longest = 240 // with a port, it must fit gossip's bound on an address
	if len(host) > longest || strings.Trim(host, hostnameLetters+":_") != "" {
		return errors.New("argument must be an IP address or a host name")
	}
	return nil
}
