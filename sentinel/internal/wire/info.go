package wire

import (
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/overview"
)

// Role is what a data node says it is, in the words of INFO.
type Role string

// A node that has not answered INFO has the empty role.
const (
	Master  Role = "master"
	Replica Role = "slave"
)

// DefaultPriority is the replica-priority of a node that does not report one.
const DefaultPriority = 100

// Info is what an agent needs of a data node's INFO.
type Info struct {
	RunID   string
	Role    Role
	Loading bool
	// History is the ID of the replication history that the node holds, and
	// PriorHistory that of the one it continues.
	History, PriorHistory string
	// Offset is how much of that history the node has.
	Offset   int64
	Replicas []Follower
	Usage    overview.Usage

	// The rest is for a replica.
	Upstream Address
	LinkUp   bool
	// LinkDownFor is negative if the link was never up.
	LinkDownFor time.Duration
	Priority    int
	Hidden      bool // replica-announced no
}

// Follower is a replica as its master lists it.
type Follower struct {
	Addr   Address
	Online bool
	// Offset is what it has acknowledged, Silence ago.
	Offset  int64
	Silence time.Duration
}

// ParseInfo takes what it can from a reply to INFO, and skips the rest.
func ParseInfo(text string) Info {
	info := Info{Priority: DefaultPriority}
	var host, port string
	var masterOffset int64
	for line := range strings.Lines(text) {
		key, value, _ := strings.Cut(strings.TrimRight(line, "\r\n"), ":")
		switch key {
		case "run_id":
			info.RunID = parseID(value)
		case "master_replid":
			info.History = parseID(value)
		case "master_replid2":
			info.PriorHistory = parseID(value)
		case "role":
			if role := Role(value); role == Master || role == Replica {
				info.Role = role
			}
		case "loading":
			info.Loading = value == "1"
		case "master_host":
			host = value
		case "master_port":
			port = value
		case "master_link_status":
			info.LinkUp = value == "up"
		case "master_link_down_since_seconds":
			info.LinkDownFor = time.Duration(parseInt(value, 32)) * time.Second
		case "slave_priority":
			info.Priority = int(max(parseInt(value, 32), 0))
		case "slave_repl_offset":
			info.Offset = parseInt(value, 64)
		case "master_repl_offset":
			masterOffset = parseInt(value, 64)
		case "replica_announced":
			info.Hidden = value == "0"
		case "used_memory":
			info.Usage.Memory = parseInt(value, 64)
		case "connected_clients":
			info.Usage.Clients = parseInt(value, 64)
		case "total_commands_processed":
			info.Usage.Commands = parseInt(value, 64)
		case "sync_full":
			info.Usage.FullSyncs = parseInt(value, 64)
		case "sync_partial_ok":
			info.Usage.PartialSyncs = parseInt(value, 64)
		default:
			if numbered(key, "db") {
				info.Usage.Keys += parseInt(item(value, "keys"), 64)
			} else if numbered(key, "slave") {
				if replica, ok := parseFollower(value); ok {
					info.Replicas = append(info.Replicas, replica)
				}
			}
		}
	}
	info.Upstream, _ = ParseAddress(host, port)
	if info.Role == Master {
		info.Offset = masterOffset
	}
	return info
}

// numbered reports whether key is the prefix and a number, as "db0" is.
func numbered(key, prefix string) bool {
	index, ok := strings.CutPrefix(key, prefix)
	return ok && index != "" && strings.Trim(index, "0123456789") == ""
}

// parseFollower reads a list such as "ip=::1,port=6380,state=online,offset=9,lag=0".
func parseFollower(list string) (Follower, bool) {
	addr, err := ParseAddress(item(list, "ip"), item(list, "port"))
	return Follower{
		Addr: addr, Online: item(list, "state") == "online",
		Offset: parseInt(item(list, "offset"), 64), Silence: time.Duration(parseInt(item(list, "lag"), 32)) * time.Second,
	}, err == nil
}

// item reads one value from a list such as "keys=3,expires=0".
func item(list, name string) string {
	for pair := range strings.SplitSeq(list, ",") {
		if key, value, _ := strings.Cut(pair, "="); key == name {
			return value
		}
	}
	return ""
}

// parseID takes the ID of all zeros, which Redis prints for none, as empty.
func parseID(text string) string {
	if !IsID(text) || strings.Trim(text, "0") == "" {
		return ""
	}
	return text
}

// parseInt gives zero for what is no number, and the nearest for one too large.
func parseInt(text string, bits int) int64 {
	n, _ := strconv.ParseInt(text, 10, bits)
	return n
}
