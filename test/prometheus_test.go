package test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func configFile(t *testing.T, name string) string {
	return filepath.Join(testkit.Root(t), "configs", name)
}

func operationsManual(t *testing.T) string {
	return testkit.ReadFile(t, filepath.Join(testkit.Root(t), "docs", "operations.md"))
}

func findAll(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[len(match)-1])
	}
	slices.Sort(found)
	return slices.Compact(found)
}

func TestEachAlertFiresAndHasARunbookEntry(t *testing.T) {
	t.Parallel()
	promtool, rules, stories := testkit.Need(t, "promtool"), configFile(t, "prometheus/alerts.yml"), configFile(t, "prometheus/alerts_test.yml")
	wantOutput(t, []string{promtool, "check", "config", configFile(t, "prometheus/prometheus.yml")}, 0, "SUCCESS")
	wantOutput(t, []string{promtool, "check", "rules", rules}, 0, "SUCCESS")
	wantOutput(t, []string{promtool, "test", "rules", stories}, 0, "SUCCESS")

	alerts := findAll(`alert: (\w+)`, testkit.ReadFile(t, rules))
	if fired := findAll(`alertname="(\w+)"`, testkit.ReadFile(t, stories)); len(alerts) == 0 || !slices.Equal(fired, alerts) {
		t.Errorf("of the alerts %q, the stories fire %q", alerts, fired)
	}
	if entries := findAll("\\| `(Picket\\w+)` \\|", operationsManual(t)); !slices.Equal(entries, alerts) {
		t.Errorf("of the alerts %q, the runbook has %q", alerts, entries)
	}
}

// checkMetrics requires that promtool pass a process's metrics, and that the manual
// list them.
func checkMetrics(t *testing.T, s *served) {
	t.Helper()
	_, metrics, err := fetch("http://" + s.http + "/metrics")
	must(t, err)
	lint := exec.Command(testkit.Need(t, "promtool"), "check", "metrics")
	lint.Stdin = strings.NewReader(metrics)
	if output, err := lint.CombinedOutput(); err != nil {
		t.Errorf("promtool check metrics: %v\n%s", err, output)
	}
	manual := operationsManual(t)
	for _, name := range findAll(`# TYPE picket_(\w+)`, metrics) {
		if !strings.Contains(manual, "`"+name+"`") {
			t.Errorf("the manual lacks the metric %s", name)
		}
	}
}

// startPrometheus runs the shipped configuration, but on other targets and faster.
func startPrometheus(t *testing.T, targets fleet) string {
	t.Helper()
	changes := []string{": 5s", ": 250ms", "alerts.yml", configFile(t, "prometheus/alerts.yml")}
	for i, m := range targets {
		changes = append(changes, fmt.Sprintf("picket%d:9379", i+1), m.http)
	}
	config := strings.NewReplacer(changes...).Replace(testkit.ReadFile(t, configFile(t, "prometheus/prometheus.yml")))
	dir, port := t.TempDir(), testkit.Port(t)
	return testkit.Serve(t, port, testkit.Command{Dir: dir, Args: []string{
		testkit.Need(t, "prometheus"), "--config.file", testkit.WriteFile(t, dir, "prometheus.yml", config),
		"--storage.tsdb.path", filepath.Join(dir, "data"), "--web.listen-address", testkit.Addr(port),
	}}).Addr
}

// hasData requires that a query parse and give at least one number.
func hasData(prometheus, query string) error {
	_, body, err := fetch("http://" + prometheus + "/api/v1/query?query=" + url.QueryEscape(query))
	if err != nil {
		return err
	}
	var reply struct {
		Data struct {
			Result []struct{ Value [2]json.RawMessage }
		}
	}
	if json.Unmarshal([]byte(body), &reply) == nil {
		for _, series := range reply.Data.Result {
			if string(series.Value[1]) != `"NaN"` {
				return nil
			}
		}
	}
	return fmt.Errorf("%s gives %s", query, body)
}

// dashboardQueries returns those of every panel, annotation and variable of some dashboards.
func dashboardQueries(t *testing.T, boards ...string) (queries []string) {
	t.Helper()
	for _, board := range boards {
		content := testkit.ReadFile(t, configFile(t, "grafana/dashboards/picket-"+board+".json"))
		for _, quoted := range findAll(`"expr": (".*")`, content) {
			query, err := strconv.Unquote(quoted)
			must(t, err)
			queries = append(queries, query)
		}
		for _, match := range regexp.MustCompile(`"label_values\((.*), (\w+)\)"`).FindAllStringSubmatch(content, -1) {
			series, err := strconv.Unquote(`"` + match[1] + `"`)
			must(t, err)
			queries = append(queries, fmt.Sprintf(`group by (%[2]s) (%[1]s) unless on (%[2]s) vector(1)`, series, match[2])) // values that are not empty
		}
	}
	if len(queries) < 10*len(boards) {
		t.Fatalf("found %d queries in %q", len(queries), boards)
	}
	return queries
}

func TestEveryDashboardQueryHasDataAfterAFailover(t *testing.T) {
	t.Parallel()
	members := startFleet(t, "--redis", "maxmemory 100mb")
	prometheus := startPrometheus(t, members)
	await := func(query string) {
		t.Helper()
		testkit.Eventually(t, func() error { return hasData(prometheus, query) })
	}
	old, _ := members.whole(t)
	await(`count(count by (instance) (picket_failovers_total)) == 3`)
	old.Kill()
	await(`ALERTS{alertname="PicketFailedOver", alertstate="firing", group="mymaster"}`)
	await(`picket_member_up{member="` + old.Addr + `"} == 0`)
	old.Restart()
	master, _ := members.whole(t)

	variables := strings.NewReplacer("$group", masterName, "$instance", master.http, "$__rate_interval", "5m")
	for _, query := range dashboardQueries(t, "group", "replication", "node") {
		testkit.Eventually(t, func() error {
			_, _ = testkit.Ask(master.Addr, "INCR traffic") // a failure shows as a query without data
			return hasData(prometheus, variables.Replace(query))
		})
	}
	for _, name := range findAll(`picket_\w+`, testkit.ReadFile(t, configFile(t, "prometheus/alerts.yml"))) {
		await(name)
	}
	await(`picket_failovers_total{cause="master-down", outcome="completed"} > 0`)
	checkMetrics(t, master)
}
