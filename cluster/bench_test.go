package cluster_test

import (
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
)

var servers = []struct {
	name  string
	start func(testing.TB, ...string) *testkit.Server
}{{"picket", testkit.PicketServer}, {"redis", testkit.Redis}}

// BenchmarkFailover times a SIGKILL or a SIGSTOP of a master, until its replica takes a write.
func BenchmarkFailover(b *testing.B) {
	faults := map[string]func(*testkit.Process){"killed": (*testkit.Process).Kill, "frozen": (*testkit.Process).Freeze}
	for _, server := range servers {
		for name, fault := range faults {
			b.Run(server.name+"/"+name, func(b *testing.B) {
				var outages []time.Duration
				for b.Loop() {
					var nodes []*testkit.ClusterNode
					for range 6 {
						nodes = append(nodes, testkit.StartClusterNode(b, server.start, "cluster-node-timeout 1000"))
					}
					testkit.Form(b, 3, nodes...)
					heir, began := nodes[3].Client(), time.Now()
					fault(nodes[0].Process)
					heir.Await("SET b 1", "+OK")
					outages = append(outages, time.Since(began))
					for _, n := range nodes {
						n.Kill()
					}
				}
				slices.Sort(outages)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(outages[len(outages)/2].Seconds(), "median-s")
				b.ReportMetric(slices.Max(outages).Seconds(), "worst-s")
			})
		}
	}
}

// BenchmarkIdleBus measures what each of thirty idle nodes sends, at the default timeout.
func BenchmarkIdleBus(b *testing.B) {
	const settling, window = 5 * time.Second, 30 * time.Second
	var nodes []*testkit.ClusterNode
	for range 30 {
		nodes = append(nodes, testkit.StartClusterNode(b, testkit.PicketServer))
	}
	began := time.Now()
	testkit.Form(b, 15, nodes...)
	formed := time.Since(began)
	mean := func(field string) (total float64) {
		for _, n := range nodes {
			count, _ := strconv.Atoi(regexp.MustCompile(field + `:(\d+)`).FindStringSubmatch(n.Client().Do("CLUSTER INFO"))[1])
			total += float64(count)
		}
		return total / float64(len(nodes))
	}
	time.Sleep(settling)
	bytes, messages := mean("bytes_sent"), mean("messages_sent")
	for b.Loop() {
		time.Sleep(window)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(formed.Seconds(), "s-to-form")
	b.ReportMetric((mean("bytes_sent")-bytes)/b.Elapsed().Seconds(), "B/s/node")
	b.ReportMetric((mean("messages_sent")-messages)/b.Elapsed().Seconds(), "messages/s/node")
}
