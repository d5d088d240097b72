package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

func nodeBoard() *dashboard.DashboardBuilder {
	// A node alone has no group, so it shows under All.
	const anyGroup, n = `group=~"$group"`, `{instance="$instance"}`
	rate := func(counter string) string { return `rate(` + counter + n + `[$__rate_interval])` }
	return board("node", "node", anyGroup, variable("group", "Group", "picket_node_role").IncludeAll(true).AllValue(".*")).
		WithVariable(variable("instance", "Node", `picket_node_role{`+anyGroup+`}`)).
		WithRow(row("Now")).
		WithPanel(figure("Role", "Only a master and a replica serve.", units.NoUnit,
			query{"{{role}}", `picket_node_role` + n + ` == 1`}).TextMode(common.BigValueTextModeName)).
		WithPanel(figure("Up for", "Since the process started.", units.Seconds, query{"", `time() - process_start_time_seconds` + n})).
		WithPanel(figure("Keys", "In all databases.", units.Short, query{"", `picket_keys` + n})).
		WithPanel(figure("Clients", "As a share of maxclients.", units.PercentUnit,
			query{"", `picket_clients` + n + ` / picket_clients_limit` + n}).Thresholds(thresholds(good, step{0.75, warn}, step{0.9, bad}))).
		WithPanel(figure("Memory", "As a share of maxmemory.", units.PercentUnit,
			query{"", `picket_memory_used_bytes` + n + ` / (picket_memory_limit_bytes` + n + ` > 0)`}).
			Thresholds(thresholds(good, step{0.75, warn}, step{0.9, bad})).NoValue("no limit")).
		WithPanel(figure("Files", "Whether the last snapshot and the append-only file could be written.", units.NoUnit,
			query{"", `max(picket_persistence_failing` + n + `)`}).Mappings(named(state{"ok", good}, state{"failing", bad}))).
		WithRow(row("Commands")).
		WithPanel(graph("Commands", "The ten most called.", units.OpsPerSecond, query{"{{command}}", `topk(10, ` + rate("picket_commands_total") + ` > 0)`})).
		WithPanel(graph("Latency", "Time to run, without the network and acknowledgement.", units.Seconds, quantiles(`picket_command_duration_seconds_bucket`+n)...)).
		WithPanel(graph("Time by command", "The share of time for which each holds the keyspace. The sum cannot pass 100%.", units.PercentUnit,
			query{"{{command}}", `topk(10, ` + rate("picket_commands_seconds_total") + ` > 0)`})).
		WithPanel(graph("Errors", "Commands that failed, or were refused before they ran.", units.OpsPerSecond,
			query{"failed", `sum(` + rate("picket_commands_failed_total") + `)`}, query{"refused", `sum(` + rate("picket_commands_rejected_total") + `)`})).
		WithPanel(graph("Clients", "Agents count as clients.", units.Short, query{"connected", `picket_clients` + n}, query{"blocked", `picket_clients_blocked` + n})).
		WithPanel(graph("Network", "Traffic of clients.", units.BytesPerSecondIEC, query{"{{direction}}", rate("picket_network_bytes_total")})).
		WithRow(row("Data")).
		WithPanel(graph("Memory", "Only what is used counts toward maxmemory.", units.BytesIEC,
			query{"used", `picket_memory_used_bytes` + n}, query{"resident", `process_resident_memory_bytes` + n}, query{"limit", `picket_memory_limit_bytes` + n + ` > 0`})).
		WithPanel(graph("Keys", "In all databases.", units.Short, query{"all", `picket_keys` + n}, query{"with an expiry time", `picket_keys_expiring` + n})).
		WithPanel(graph("Lookups and removals", "Reads of keys, and keys that the node removed by itself.", units.OpsPerSecond,
			query{"{{result}}", rate("picket_key_lookups_total")}, query{"{{reason}}", rate("picket_keys_removed_total")})).
		WithRow(row("Persistence and process")).
		WithPanel(graph("Unsaved changes", "Changes since the last snapshot.", units.Short, query{"changes", `picket_rdb_unsaved_changes` + n})).
		WithPanel(graph("Append-only file", "It falls at each rewrite.", units.BytesIEC, query{"size", `picket_aof_size_bytes` + n})).
		WithPanel(graph("CPU", "100% is one core.", units.PercentUnit, query{"process", rate("process_cpu_seconds_total")}))
}
