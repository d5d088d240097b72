package metrics

import "github.com/picket-ha/picket/internal/overview"

func node(s sink, n *overview.Node) {
	for _, role := range overview.Roles() {
		s.with("role", string(role)).flag("node_role", "Whether the node has this role now.", role == n.Role)
	}
	s.gauge("replication_offset_bytes", "How far the node has come in the stream.", float64(n.Offset))
	s.gauge("replication_backlog_bytes", "How far behind a replica may be and still sync partially.", float64(n.Backlog))
	s.gauge("replication_backlog_limit_bytes", "The setting repl-backlog-size.", float64(n.BacklogLimit))
	s.gauge("replicas", "Replicas that are connected to the node.", float64(len(n.Replicas)))
	for _, link := range n.Replicas {
		if link.Online {
			s := s.with("replica", link.Addr)
			s.gauge("replica_lag_bytes", "How much of the stream a replica has yet to acknowledge.", float64(link.Lag))
			s.gauge("replica_lag_seconds", "The age of the oldest write that a replica has yet to acknowledge.", link.Delay.Seconds())
		}
	}
	s.gauge("ack_waiting_batches", "Batches of replies that are waiting for a majority or for the disk.", float64(n.Held))
	s.histogram("ack_wait_seconds", "How long batches of replies waited for a majority or for the disk.", &n.Waits)
	if n.Figures != nil {
		s.gauge("node_figures_age_seconds", "The age of the figures that need the keyspace lock, which grows while one command holds it.", n.FiguresAge.Seconds())
		load(s, n.Figures)
		persistence(s, n.Figures)
		counters(s, &n.Figures.Counters)
	}
}

func load(s sink, f *overview.Figures) {
	s.gauge("clients", "Connected clients.", float64(f.Clients))
	s.gauge("clients_blocked", "Clients that wait in a blocking command.", float64(f.Blocked))
	s.gauge("clients_limit", "The setting maxclients.", float64(f.MaxClients))
	s.gauge("memory_used_bytes", "The memory that counts toward maxmemory.", float64(f.Memory))
	s.gauge("memory_limit_bytes", "The setting maxmemory, or 0 for none.", float64(f.MaxMemory))
	s.flag("memory_evicts", "Whether maxmemory-policy evicts keys to make room.", f.Evicts)
	s.gauge("keys", "Keys in all databases.", float64(f.Keys))
	s.gauge("keys_expiring", "Keys that have an expiry time.", float64(f.Expiring))
}

func persistence(s sink, f *overview.Figures) {
	s.flag("persistence_running", "Whether a snapshot or a rewrite of the append-only file is under way.", f.Saving)
	const failing = "Whether the last attempt to write a kind of file failed."
	s.with("file", "rdb").flag("persistence_failing", failing, f.SaveFailing)
	s.with("file", "aof").flag("persistence_failing", failing, f.AppendFailing)
	s.gauge("rdb_last_save_timestamp_seconds", "When the last snapshot was saved, or else the node started.", unixSeconds(f.LastSave))
	s.gauge("rdb_unsaved_changes", "Changes since the last snapshot.", float64(f.Unsaved))
	s.flag("aof_enabled", "The setting appendonly.", f.AppendOnly)
	s.gauge("aof_size_bytes", "The size of the append-only files.", float64(f.AppendSize))
}

func counters(s sink, c *overview.Counters) {
	by := func(name, help, label string, counts map[string]int64) {
		for value, count := range counts {
			s.with(label, value).counter(name, help, float64(count))
		}
	}
	by("connections_total", "Connections to the data port.", "outcome", map[string]int64{"accepted": c.Connections, "refused": c.RefusedConnections})
	by("network_bytes_total", "Traffic of clients.", "direction", map[string]int64{"in": c.BytesIn, "out": c.BytesOut})
	by("key_lookups_total", "Reads of a key.", "result", map[string]int64{"hit": c.Hits, "miss": c.Misses})
	by("keys_removed_total", "Keys that the node removed by itself.", "reason", map[string]int64{"expired": c.Expired, "evicted": c.Evicted})
	by("syncs_total", "Requests of replicas to sync. A refused partial sync becomes a full one.", "kind",
		map[string]int64{"full": c.FullSyncs, "partial": c.PartialSyncs, "partial-refused": c.RefusedSyncs})

	// Buckets for each command would be most of all the series.
	var all overview.Histogram
	for _, command := range c.ByCommand {
		s, latency := s.with("command", command.Name), &command.Latency
		s.counter("commands_total", "Calls that ran.", float64(latency.Count))
		s.counter("commands_seconds_total", "Time spent running calls.", latency.Sum.Seconds())
		s.counter("commands_failed_total", "Calls that ran and ended in an error.", float64(command.Failed))
		s.counter("commands_rejected_total", "Calls that were refused before they ran.", float64(command.Rejected))
		all.Count, all.Sum = all.Count+latency.Count, all.Sum+latency.Sum
		for i, count := range latency.Buckets {
			all.Buckets[i] += count
		}
	}
	s.histogram("command_duration_seconds", "How long commands ran, without waits for the network or for acknowledgement.", &all)
}
