package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

const (
	oneGroup = `group="$group"`
	// g selects the series of the chosen group. Each of its agents reports them all.
	g = `{` + oneGroup + `}`
)

func groupBoard() *dashboard.DashboardBuilder {
	const (
		serving    = `(1 - min(picket_group_master_down` + g + `))`
		suspended  = `(max(picket_group_maintenance_remaining_seconds` + g + `) > bool 0)`
		readiness  = serving + ` * (1 + clamp_max(2 * max(picket_group_failover_ready` + g + `) + ` + suspended + `, 2))`
		memberRole = `max by (member) (picket_member_up` + g + ` * (1 + picket_member_master` + g + `))`
		// Only the newest epoch counts, and every agent that knows of it has the same times.
		lastPhases = `max by (phase) (picket_last_failover_phase_seconds` + g + ` and on (instance) (picket_last_failover_timestamp_seconds` + g +
			` > scalar(max(picket_last_failover_timestamp_seconds` + g + `)) - 10))`
	)
	states := []state{{"No master", bad}, {"Not ready", warn}, {"Maintenance", planned}, {"Ready", good}}
	return board("group", "group", oneGroup, variable("group", "Group", "picket_group_info")).
		WithRow(row("Now")).
		WithPanel(figure("Master", "The address that clients are given. Two mean that the agents disagree.", units.NoUnit,
			query{"{{master}}", `group by (master) (picket_group_info` + g + `)`}).TextMode(common.BigValueTextModeName)).
		WithPanel(figure("Failover", "Whether losing the master now would be mended. The status page has the reason.", units.NoUnit,
			query{"", readiness}).Mappings(named(states...)).ColorMode(common.BigValueColorModeBackground)).
		WithPanel(figure("Spare voters", "Live voters beyond those that a failover needs.", units.Short,
			query{"", `max(picket_group_voters_live` + g + ` - picket_group_voters_needed` + g + `)`}).Thresholds(thresholds(bad, step{0, warn}, step{1, good}))).
		WithPanel(figure("Eligible replicas", "Replicas that could be promoted now.", units.Short,
			query{"", `max(picket_group_eligible_replicas` + g + `)`}).Thresholds(thresholds(bad, step{1, good}))).
		WithPanel(figure("Since the last failover", "Switchovers count too.", units.Seconds,
			query{"", `time() - max(picket_last_failover_timestamp_seconds` + g + `)`}).Thresholds(thresholds(warn, step{600, neutral})).NoValue("none")).
		WithPanel(figure("The last one took", "From the old master's last sign of life, in a group.", units.Seconds,
			query{"", `sum(` + lastPhases + `)`}).NoValue("none")).
		WithRow(row("Timeline")).
		WithPanel(timeline("Roles", "The role of each data node.", query{"{{member}}", memberRole},
			state{"down", bad}, state{"replica", planned}, state{"master", good})).
		WithPanel(timeline("Readiness", "Whether a failover would have worked.", query{"group", readiness}, states...).Height(4)).
		WithRow(row("Failovers")).
		WithPanel(events("Failovers", "By cause and outcome, as counted by the agent that saw the most.",
			query{"{{cause}}, {{outcome}}", `round(max by (cause, outcome) (increase(picket_failovers_total` + g + `[$__rate_interval]))) > 0`}).NoValue("none")).
		WithPanel(graph("Phases of the last failover", "Detection is down-after. The rest should be milliseconds.", units.Seconds,
			query{"{{phase}}", lastPhases}).LineInterpolation(common.LineInterpolationStepAfter).FillOpacity(60).NoValue("none").
			Stacking(common.NewStackingConfigBuilder().Mode(common.StackingModeNormal))).
		WithPanel(graph("Epoch", "Agents on different lines have different news.", units.NoUnit,
			query{"{{instance}}", `picket_group_epoch` + g}).LineInterpolation(common.LineInterpolationStepAfter).Decimals(0).FillOpacity(0)).
		WithRow(row("Quorum")).
		WithPanel(graph("Voters", "In a group, those needed must be left without the master.", units.Short,
			query{"live", `max(picket_group_voters_live` + g + `)`}, query{"needed", `max(picket_group_voters_needed` + g + `)`}).Decimals(0)).
		WithPanel(graph("Agents that find the master down", "One alone points to its own network.", units.Short,
			query{"by themselves", `sum(picket_group_master_down` + g + `)`}, query{"with a quorum", `sum(picket_group_master_down_agreed` + g + `)`}).Decimals(0).AxisSoftMax(1)).
		WithPanel(graph("Lease", "The master stops serving when this reaches zero. Dips are slow answers from its replicas.", units.Seconds,
			query{"remaining", `max(picket_group_lease_remaining_seconds` + g + `)`}, query{"down-after", `max(picket_group_down_after_seconds` + g + `)`}))
}
