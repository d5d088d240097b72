package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

// clusterBoard takes a Prometheus job for one cluster, which has no name of its own.
func clusterBoard() *dashboard.DashboardBuilder {
	const (
		j       = `{job="$job"}`
		masters = `(picket_shard_master` + j + ` == 1)`
	)
	// ofMasters puts each master's value under the name of its shard.
	ofMasters := func(series string) string {
		return `sum by (shard) (` + series + ` * on (instance) group_left (shard) ` + masters + `)`
	}
	return frame("cluster", "cluster", variable("job", "Job", "picket_cluster_up")).
		WithRow(row("Now")).
		WithPanel(figure("State", "Down if any node that answers refuses keys.", units.NoUnit,
			query{"", `min(picket_cluster_up` + j + `)`}).Mappings(named(state{"down", bad}, state{"up", good}))).
		WithPanel(figure("Slots served", "Of 16,384, by the node that sees the fewest.", units.NoUnit,
			query{"", `min(picket_cluster_slots{job="$job", state="served"})`}).Thresholds(thresholds(bad, step{16384, good}))).
		WithPanel(figure("Shards", "Those that have slots.", units.Short, query{"", `count(max by (shard) (picket_shard_slots` + j + `) > 0)`})).
		WithPanel(figure("Fewest spare replicas", "Of any shard with slots. At 0, its master cannot be replaced.", units.Short,
			query{"", `min(picket_shard_eligible_replicas` + j + ` and picket_shard_slots` + j + ` > 0)`}).Thresholds(thresholds(warn, step{1, good}))).
		WithPanel(figure("Failed nodes", "By a majority of masters.", units.Short,
			query{"", `max(picket_cluster_nodes{job="$job", state="failed"})`}).Thresholds(thresholds(good, step{1, bad}))).
		WithPanel(figure("Epoch", "It grows with each election and each resharding.", units.NoUnit, query{"", `max(picket_cluster_epoch` + j + `)`})).
		WithPanel(timeline("Roles", "A change is a failover.",
			query{"{{shard}} {{instance}}", `picket_shard_master` + j}, state{"replica", planned}, state{"master", good})).
		WithRow(row("Shards")).
		WithPanel(graph("Slots", "What each shard owns.", units.Short, query{"{{shard}}", `max by (shard) (picket_shard_slots` + j + `)`})).
		WithPanel(graph("Keys", "On each master.", units.Short, query{"{{shard}}", ofMasters(`picket_keys` + j)})).
		WithPanel(graph("Memory", "Of each master.", units.BytesIEC, query{"{{shard}}", ofMasters(`picket_memory_used_bytes` + j)})).
		WithPanel(graph("Commands", "On each master. One far above the rest has a hot slot.", units.OpsPerSecond,
			query{"{{shard}}", ofMasters(`sum by (instance) (rate(picket_commands_total` + j + `[$__rate_interval]))`)})).
		WithPanel(graph("Slots being moved", "One that stays open needs redis-cli --cluster fix.", units.Short,
			query{"{{direction}}", `sum by (direction) (picket_cluster_slots_moving` + j + `)`})).
		WithPanel(graph("Bus", "What each node sends: heartbeats, gossip and publications.", units.BytesPerSecondIEC,
			query{"{{instance}}", `rate(picket_cluster_bus_bytes_total{job="$job", direction="out"}[$__rate_interval])`}))
}
