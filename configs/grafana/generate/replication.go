package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

func replicationBoard() *dashboard.DashboardBuilder {
	const (
		streamRate = `max(rate(picket_replication_offset_bytes` + g + `[$__rate_interval]) and on (instance) picket_node_role{` + oneGroup + `, role="master"} == 1)`
		lag        = `max by (member) (picket_member_lag_bytes` + g + `)`
	)
	return board("replication", "replication", oneGroup, variable("group", "Group", "picket_group_info")).
		WithRow(row("As the agents see it, for Redis too")).
		WithPanel(timeline("Links", "Whether each replica is receiving the stream.",
			query{"{{member}}", `max by (member) (picket_member_linked` + g + `)`}, state{"not linked", bad}, state{"linked", good})).
		WithPanel(graph("Lag", "Bytes that each replica has yet to acknowledge.", units.BytesIEC, query{"{{member}}", lag})).
		WithPanel(graph("Offset", "How far each node has come in the stream.", units.BytesIEC,
			query{"{{member}}", `max by (member) (picket_member_offset_bytes` + g + `)`}).FillOpacity(0)).
		WithPanel(events("Syncs", "A full sync copies all the data. Repeated ones call for a larger backlog.",
			query{"{{kind}}", `round(sum by (kind) (max by (member, kind) (increase(picket_member_syncs_total` + g + `[$__rate_interval]))))`})).
		WithRow(row("As Picket's nodes see it")).
		WithPanel(limited(graph("Lag in time", "The age of the oldest write that each replica has yet to acknowledge.", units.Seconds,
			query{"{{replica}}", `max by (replica) (picket_replica_lag_seconds` + g + `)`}), 10)).
		WithPanel(limited(graph("Acknowledgement wait", "How long replies wait for a majority, or for the disk.", units.Seconds,
			quantiles(`picket_ack_wait_seconds_bucket`+g)...), 0.25)).
		WithPanel(graph("Replies waiting", "Batches that have run and are not yet safe to send.", units.Short,
			query{"{{instance}}", `picket_ack_waiting_batches` + g})).
		WithPanel(graph("Stream", "What the master writes.", units.BytesPerSecondIEC, query{"written", streamRate})).
		WithPanel(graph("Backlog", "A replica that is further behind than this needs a full sync.", units.BytesIEC,
			query{"{{instance}}", `picket_replication_backlog_bytes` + g}, query{"limit", `min(picket_replication_backlog_limit_bytes` + g + `)`}).FillOpacity(0)).
		WithPanel(graph("Time that the backlog covers", "How long a replica may be away at the present rate of writes, up to a day.", units.Seconds,
			query{"covered", `clamp_max(min(picket_replication_backlog_limit_bytes` + g + `) / ` + streamRate + `, 86400)`}))
}
