package server

import (
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/info"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/memory"
	"github.com/picket-ha/picket/server/internal/persist"
)

func (n *node) info(c *engine.Call) error {
	n.engine.Seal()
	c.Out.Verbatim("txt", info.Render([]info.Section{
		{Name: "Server", Write: n.serverInfo},
		{Name: "Clients", Write: n.clientsInfo},
		{Name: "Memory", Write: n.memoryInfo},
		{Name: "Persistence", Write: n.persistenceInfo},
		{Name: "Stats", Write: n.statsInfo},
		{Name: "Replication", Write: n.replicationInfo},
		{Name: "CPU", Write: frontend.CPUInfo},
		{Name: "Modules", Write: func(*info.Report) {}},
		{Name: "Commandstats", Write: n.observer.CommandInfo, Extra: true},
		{Name: "Errorstats", Write: n.errorInfo},
		{Name: "Latencystats", Write: n.observer.LatencyInfo, Extra: true},
		{Name: "Cluster", Write: func(r *info.Report) { r.Flag("cluster_enabled", n.shard != nil) }},
		{Name: "Keyspace", Write: n.keyspaceInfo},
	}, c.Args[1:]))
	return nil
}

func (n *node) serverInfo(r *info.Report) {
	n.service.ServerInfo(r, n.runID)
	r.Count("hz", n.Settings().Hz)
	r.Count("configured_hz", n.Settings().Hz)
}

func (n *node) clientsInfo(r *info.Report) {
	n.service.ClientsInfo(r)
	r.Count("blocked_clients", n.engine.BlockedClients())
	r.Count("tracking_clients", n.tracker.Stats().Clients)
}

// buffers is the memory that the node holds besides its keys.
func (n *node) buffers() memory.Buffers {
	census, scripts := n.service.Census(), n.scripts.Stats()
	return memory.Buffers{
		Clients: census.ClientMemory, Replicas: census.ReplicaMemory, Backlog: n.stream.Size(), Log: n.keeper.Status().Log.Pending,
		Scripts: int64(scripts.ScriptsSize), Libraries: int64(scripts.LibrariesSize),
	}
}

func (n *node) memoryInfo(r *info.Report) {
	n.memory.Info(r)
	scripts := n.scripts.Stats()
	r.Count("number_of_cached_scripts", scripts.Scripts)
	r.Count("number_of_functions", scripts.Functions)
	r.Count("number_of_libraries", scripts.Libraries)
}

func (n *node) persistenceInfo(r *info.Report) {
	s := n.keeper.Status()
	r.Flag("loading", n.loading)
	r.Flag("async_loading", s.Loading != nil && s.Loading.FromMaster)
	r.Int("current_save_keys_processed", s.Saves.Keys+s.Rewrites.Keys)
	r.Int("current_save_keys_total", s.Saves.TotalKeys+s.Rewrites.TotalKeys)
	r.Int("rdb_changes_since_last_save", s.UnsavedChanges)
	r.Flag("rdb_bgsave_in_progress", s.Saves.Running)
	r.Int("rdb_last_save_time", s.LastSave.Unix())
	r.Text("rdb_last_bgsave_status", health(s.Saves.Failures == 0))
	jobTimes(r, "rdb_last_bgsave_time_sec", "rdb_current_bgsave_time_sec", s.Saves)
	r.Int("rdb_saves", s.Saves.Started)
	r.Zeros("rdb_last_cow_size", "rdb_last_load_keys_expired")
	r.Count("rdb_last_load_keys_loaded", s.KeysLoaded)
	r.Flag("aof_enabled", s.AppendOnly)
	r.Flag("aof_rewrite_in_progress", s.Rewrites.Running)
	r.Flag("aof_rewrite_scheduled", s.Rewrites.Scheduled)
	jobTimes(r, "aof_last_rewrite_time_sec", "aof_current_rewrite_time_sec", s.Rewrites)
	r.Text("aof_last_bgrewrite_status", health(s.Rewrites.Failures == 0))
	r.Int("aof_rewrites", s.Rewrites.Started)
	r.Count("aof_rewrites_consecutive_failures", s.Rewrites.Failures)
	r.Text("aof_last_write_status", health(s.Log.Err == nil))
	r.Zeros("aof_last_cow_size")
	if s.AppendOnly {
		r.Int("aof_current_size", s.Log.Size)
		r.Int("aof_base_size", s.BaseSize)
		r.Flag("aof_pending_rewrite", s.Rewrites.Scheduled)
		r.Int("aof_buffer_length", s.Log.Pending)
	}
	if s.Loading != nil {
		loadingInfo(r, s.Loading)
	}
}

func health(good bool) string {
	if good {
		return "ok"
	}
	return "err"
}

func jobTimes(r *info.Report, lastName, currentName string, jobs persist.Jobs) {
	last, current := int64(-1), int64(-1)
	if jobs.LastTook > 0 {
		last = seconds(jobs.LastTook)
	}
	if jobs.Running {
		current = seconds(time.Since(jobs.Began))
	}
	r.Int(lastName, last)
	r.Int(currentName, current)
}

func seconds(d time.Duration) int64 { return int64(d / time.Second) }

func loadingInfo(r *info.Report, load *persist.Loading) {
	r.Int("loading_start_time", load.Began.Unix())
	r.Int("loading_total_bytes", load.Total)
	r.Int("loading_loaded_bytes", load.Bytes)
	if load.Total > 0 && load.Bytes > 0 {
		done := float64(load.Bytes) / float64(load.Total)
		r.Textf("loading_loaded_perc", "%.2f", 100*done)
		r.Int("loading_eta_seconds", int64(time.Since(load.Began).Seconds()*(1-done)/done))
	}
}

func (n *node) statsInfo(r *info.Report) {
	n.service.StatsInfo(r)
	syncs, keys, tracked := n.master.Counts(), n.engine.Stats, n.tracker.Stats()
	r.Int("sync_full", syncs.Full)
	r.Int("sync_partial_ok", syncs.Partial)
	r.Int("sync_partial_err", syncs.PartialRefused)
	r.Int("expired_keys", keys.Expired)
	r.Int("evicted_keys", keys.Evicted)
	r.Int("keyspace_hits", keys.Hits)
	r.Int("keyspace_misses", keys.Misses)
	r.Count("tracking_total_keys", tracked.Keys)
	r.Count("tracking_total_items", tracked.Items)
	r.Count("tracking_total_prefixes", tracked.Prefixes)
	r.Zeros("evicted_clients", "latest_fork_usec", "total_forks", "migrate_cached_sockets", "unexpected_error_replies",
		"dump_payload_sanitizations")
}

func (n *node) errorInfo(r *info.Report) {
	counts := n.service.Stats.Errors
	for _, code := range slices.Sorted(maps.Keys(counts)) {
		r.Textf("errorstat_"+info.SafeName(code), "count=%d", counts[code])
	}
}

func (n *node) keyspaceInfo(r *info.Report) {
	store := n.engine.Store()
	for i := range store.Databases() {
		if db := store.DB(i); db.Len() > 0 {
			r.Textf("db"+strconv.Itoa(i), "keys=%d,expires=%d,avg_ttl=%d", db.Len(), db.Volatile(), db.AverageTTL(n.engine.Now()))
		}
	}
}
