package test

import (
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestRedisExporterScrapesBothPorts(t *testing.T) {
	t.Parallel()
	exporter := testkit.Need(t, "prometheus-redis-exporter")
	s := startSite(t, picketRun)
	master := s.settle()
	testkit.Await(t, master.addr, "SET k v", "+OK")

	for addr, wanted := range map[string][]string{
		master.addr: {
			"redis_connected_slaves 2", `redis_db_keys{db="db0"} 1`, `redis_commands_total{cmd="set"}`,
			"redis_memory_used_bytes ", "redis_config_maxclients ", "redis_slowlog_length ",
		},
		master.sentinelAddr: {
			"redis_sentinel_masters 1", "redis_sentinel_master_ok_slaves{", "redis_sentinel_master_ok_sentinels{",
		},
	} {
		port := testkit.Port(t)
		p := testkit.Serve(t, port, testkit.Command{Args: []string{
			exporter, "-redis.addr", "redis://" + addr, "-web.listen-address", testkit.Addr(port),
		}})
		_, metrics, err := fetch("http://" + p.Addr + "/metrics")
		must(t, err)
		for _, line := range append(wanted, "redis_up 1", `redis_exporter_last_scrape_error{err=""} 0`) {
			if !strings.Contains(metrics, "\n"+line) {
				t.Errorf("the metrics of %s lack %q", addr, line)
			}
		}
		for line := range strings.Lines(p.Log()) {
			// The exporter tries LATENCY on a sentinel too, where Redis also lacks it.
			expected := addr == master.sentinelAddr && strings.Contains(line, "LATENCY")
			if strings.Contains(line, "level=error") && !expected {
				t.Errorf("scraping %s: %s", addr, line)
			}
		}
	}
}
