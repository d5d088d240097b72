// Package config is the meaning of the "sentinel ..." directives: what the
// operator asked for, and what the agent has learned since.
//
// Parse reads back whatever Directives wrote, and so does Redis Sentinel. A
// Store keeps it all on disk, in the config file or in a state file.
package config

import (
	"errors"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/picket-ha/picket/election"
	"github.com/picket-ha/picket/sentinel/internal/wire"
)

// Agent is all that an agent keeps across a restart.
type Agent struct {
	// ID is empty until the first start.
	ID           string
	CurrentEpoch election.Epoch
	Globals
	Masters []Master
}

// Globals apply to every master.
type Globals struct {
	AnnounceIP   string
	AnnouncePort int
	// User and Password are for the links to other agents.
	User, Password string

	ResolveHostnames   bool
	AnnounceHostnames  bool
	AllowScriptChanges bool
}

// Master is one monitored set of nodes.
type Master struct {
	Name string
	Addr wire.Address
	Options
	// ConfigEpoch is the epoch in which Addr became the master, and
	// LeaderEpoch the last in which this agent voted.
	ConfigEpoch, LeaderEpoch election.Epoch
	Replicas                 []wire.Address
	Peers                    []Peer
}

// Peer is another agent that watches the same master.
type Peer struct {
	ID   string
	Addr wire.Address
}

// Options are what SENTINEL SET can change.
type Options struct {
	Quorum          int
	DownAfter       time.Duration
	FailoverTimeout time.Duration
	// RebootDownAfter is how long a restarted master may load; 0 is for ever.
	RebootDownAfter time.Duration
	ParallelSyncs   int

	User, Password                     string
	NotificationScript, ReconfigScript string
	// Renames maps a command, in upper case, to its name on the data nodes.
	// Copies of Options share it, so Rename replaces it.
	Renames map[string]string
}

// DefaultOptions returns the options of a master that has only a monitor line.
func DefaultOptions(quorum int) Options {
	return Options{Quorum: quorum, DownAfter: 30 * time.Second, FailoverTimeout: 3 * time.Minute, ParallelSyncs: 1}
}

// Master returns the master of that name, or nil.
func (a *Agent) Master(name string) *Master {
	if at := slices.IndexFunc(a.Masters, func(m Master) bool { return m.Name == name }); at >= 0 {
		return &a.Masters[at]
	}
	return nil
}

const maxNameLength = 1024

// CheckName refuses a name that would break the lines of INFO or a hello.
func CheckName(name string) error {
	if name == "" || len(name) > maxNameLength || strings.ContainsFunc(name, unicode.IsControl) {
		return errors.New("a master's name has 1 to 1024 bytes and no control character")
	}
	return nil
}
