package main

import (
	"strconv"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/statetimeline"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

const (
	good    = "green"
	planned = "blue"
	warn    = "orange"
	bad     = "red"
	neutral = "text"
)

func source() common.DataSourceRef {
	return common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}
}

// board is a frame on which the failovers of a group are marked. inGroup is the matcher for the variable group.
func board(uid, title, inGroup string, group *dashboard.QueryVariableBuilder) *dashboard.DashboardBuilder {
	// The value is the time, so a mark is exact whatever the scrape interval.
	failovers := dashboard.NewAnnotationQueryBuilder().Name("Failovers").Datasource(source()).Enable(true).IconColor(bad).
		Expr(`1000 * min by (group, epoch, to) (picket_last_failover_timestamp_seconds{` + inGroup + `})`).UseValueForTime(true).
		TitleFormat("Failover of {{group}}").TextFormat("{{to}} became the master in epoch {{epoch}}")
	return frame(uid, title, group).Annotation(failovers)
}

// frame has what all dashboards share.
func frame(uid, title string, subject *dashboard.QueryVariableBuilder) *dashboard.DashboardBuilder {
	return dashboard.NewDashboardBuilder("Picket: "+title).Uid("picket-"+uid).Tags([]string{"picket"}).
		Time("now-1h", "now").Refresh("10s").Tooltip(dashboard.DashboardCursorSyncCrosshair).
		Link(dashboard.NewDashboardLinkBuilder("Picket").Type(dashboard.DashboardLinkTypeDashboards).Tags([]string{"picket"}).IncludeVars(true).KeepTime(true)).
		WithVariable(dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus")).
		WithVariable(subject)
}

// variable offers the values that a label has on some series.
func variable(label, title, series string) *dashboard.QueryVariableBuilder {
	return dashboard.NewQueryVariableBuilder(label).Label(title).Datasource(source()).
		Query(dashboard.StringOrMap{String: new("label_values(" + series + ", " + label + ")")}).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).Sort(dashboard.VariableSortAlphabeticalAsc)
}

func row(title string) *dashboard.RowBuilder { return dashboard.NewRowBuilder(title) }

type query struct{ legend, expr string }

func overTime(queries ...query) (targets []cog.Builder[variants.Dataquery]) {
	for i, q := range queries {
		targets = append(targets, q.target(i).Range())
	}
	return targets
}

func (q query) target(i int) *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().RefId(string(rune('A' + i))).Expr(q.expr).LegendFormat(q.legend)
}

// step is a colour that holds from a value upward.
type step struct {
	from  float64
	color string
}

func thresholds(base string, steps ...step) *dashboard.ThresholdsConfigBuilder {
	list := []dashboard.Threshold{{Color: base}}
	for _, s := range steps {
		list = append(list, dashboard.Threshold{Value: &s.from, Color: s.color})
	}
	return dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).Steps(list)
}

// state is the name and colour of a value. The first of a list is that of 0.
type state struct{ text, color string }

func named(states ...state) []dashboard.ValueMapping {
	options := map[string]dashboard.ValueMappingResult{}
	for i, s := range states {
		options[strconv.Itoa(i)] = dashboard.ValueMappingResult{Text: &s.text, Color: &s.color}
	}
	return []dashboard.ValueMapping{{ValueMap: &dashboard.ValueMap{Type: dashboard.MappingTypeValueToText, Options: options}}}
}

// figure is one present value. Six fill a row.
func figure(title, description, unit string, q query) *stat.PanelBuilder {
	return stat.NewPanelBuilder().Title(title).Description(description).Datasource(source()).Span(4).Height(4).
		WithTarget(q.target(0).Instant()).Unit(unit).Thresholds(thresholds(neutral)).GraphMode(common.BigValueGraphModeNone).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"}))
}

// graph is values over time. Three fill a row.
func graph(title, description, unit string, queries ...query) *timeseries.PanelBuilder {
	return timeseries.NewPanelBuilder().Title(title).Description(description).Datasource(source()).Span(8).Height(8).
		Targets(overTime(queries...)).Unit(unit).Min(0).FillOpacity(10).ShowPoints(common.VisibilityModeNever).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending))
}

// limited draws the level at which an alert fires.
func limited(p *timeseries.PanelBuilder, limit float64) *timeseries.PanelBuilder {
	return p.Thresholds(thresholds(good, step{limit, bad})).
		ThresholdsStyle(common.NewGraphThresholdsStyleConfigBuilder().Mode(common.GraphThresholdsStyleModeDashed))
}

// events is a graph of things that happen now and then.
func events(title, description string, queries ...query) *timeseries.PanelBuilder {
	return graph(title, description, units.Short, queries...).DrawStyle(common.GraphDrawStyleBars).FillOpacity(80).Decimals(0)
}

// timeline is a band of states for each series, across the whole width.
func timeline(title, description string, q query, states ...state) *statetimeline.PanelBuilder {
	// Under the default scheme, thresholds, Grafana would merge the states into one.
	return statetimeline.NewPanelBuilder().Title(title).Description(description).Datasource(source()).Span(24).Height(6).
		Targets(overTime(q)).Mappings(named(states...)).MergeValues(true).FillOpacity(80).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdFixed).FixedColor(neutral)).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(false))
}

// quantiles are the median and the tail of a histogram.
func quantiles(buckets string) []query {
	rates := `sum by (le) (rate(` + buckets + `[$__rate_interval]))`
	return []query{{"p50", `histogram_quantile(0.5, ` + rates + `)`}, {"p99", `histogram_quantile(0.99, ` + rates + `)`}}
}
