package wire

import (
	"strconv"
	"strings"
	"time"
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
	Replicas []Address

	// The rest is for a replica.
	Upstream Address
	LinkUp   bool
	// LinkDownFor is negative if the link was never up.
	LinkDownFor time.Duration
	Priority    int
	Hidden      bool // replica-announced no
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
		default:
			if replica, ok := parseReplica(key, value); ok {
				info.Replicas = append(info.Replicas, replica)
			}
		}
	}
	info.Upstream, _ = ParseAddress(host, port)
	if info.Role == Master {
		info.Offset = masterOffset
	}
	return info
}

// parseReplica reads a line such as "slave0:ip=::1,port=6380,state=online".
func parseReplica(key, value string) (Address, bool) {
	index, ok := strings.CutPrefix(key, "slave")
	if !ok || index == "" || strings.Trim(index, "0123456789") != "" {
		return Address{}, false
	}
	var host, port string
	for field := range strings.SplitSeq(value, ",") {
		switch name, text, _ := strings.Cut(field, "="); name {
		case "ip":
			host = text
		case "port":
			port = text
		}
	}
	addr, err := ParseAddress(host, port)
	return addr, err == nil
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
