package bench

import (
	"context"
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/testkit"
	"github.com/picket-ha/picket/internal/witness"
)

func BenchmarkFailover(b *testing.B) {
	for _, fault := range []struct {
		name   string
		strike func(trial, site)
	}{
		{"a crash", func(_ trial, s site) { s.master.Kill() }},
		{"SIGTERM", func(_ trial, s site) { s.master.Signal(syscall.SIGTERM) }},
		{"SENTINEL FAILOVER", func(t trial, s site) { testkit.Await(t, s.agents[0], "SENTINEL FAILOVER "+masterName, "+OK") }},
	} {
		b.Run(fault.name, func(b *testing.B) {
			compare(b, func(t trial) {
				ctx, cancel := context.WithTimeout(t.Context(), 2*testkit.Patience)
				defer cancel()
				s := t.startSite("quorum")
				app := witness.Start(ctx, masterName, s.agents)
				defer app.Close()
				time.Sleep(time.Second)

				fault.strike(t, s)
				awaitSwitch(t, s.agents[:2], masterName, s.master)
				if err := app.AwaitWrite(ctx, time.Now().Add(time.Second)); err != nil {
					t.Fatal(err)
				}
				verdict, err := app.Audit(ctx)
				if err != nil {
					t.Fatal(err)
				}
				t.record("Outage after "+fault.name, "ms", milliseconds(verdict.Outage))
				t.record("Acknowledged writes lost to "+fault.name, "writes", float64(verdict.Lost))
			})
		})
	}
}

// awaitSwitch waits until no agent names the old master.
func awaitSwitch(t trial, agents []string, name string, old *testkit.Server) {
	for _, agent := range agents {
		c := testkit.Dial(t, agent)
		testkit.Until(t, "the agent names another master", func() bool {
			return c.Do("SENTINEL get-master-addr-by-name "+name) != fmt.Sprintf("[127.0.0.1 %d]", old.Port)
		})
		c.Close()
	}
}

// Both sides' agents watch Redis nodes: a hundred masters with a replica each.
func BenchmarkHundredMasters(b *testing.B) {
	compare(b, func(t trial) {
		masters := make([]*testkit.Server, 100)
		name := func(i int) string { return fmt.Sprint("master", i) }
		var conf []string
		for i := range masters {
			masters[i] = testkit.Redis(t)
			testkit.Redis(t, replicaOf(masters[i])).Client().AwaitInfo("master_link_status", "up")
			conf = append(conf, monitor(name(i), masters[i]))
		}
		agents := []*testkit.Server{t.startAgent(conf...), t.startAgent(conf...), t.startAgent(conf...)}
		addrs := []string{agents[0].Addr, agents[1].Addr, agents[2].Addr}
		for i := range masters {
			awaitAcquaintance(t, addrs, name(i), 1)
		}

		const idle = 10 * time.Second
		time.Sleep(rest)
		before := t.cpuTime(agents[0])
		time.Sleep(idle)
		t.record("An idle agent that watches 100 masters", "% of a core", 100*(t.cpuTime(agents[0])-before).Seconds()/idle.Seconds())
		t.record("Its resident memory", "MB", t.resident(agents[0]))

		for _, agent := range agents {
			c := agent.Client()
			for i := range masters {
				c.Want("SENTINEL SET "+name(i)+" down-after-milliseconds 1000 failover-timeout 5000", "+OK")
			}
		}
		time.Sleep(rest)
		t.timed("Failing over all 100 at once, at down-after 1 s", func() {
			for _, master := range masters {
				master.Signal(syscall.SIGKILL)
			}
			for i, master := range masters {
				awaitSwitch(t, addrs, name(i), master)
			}
		})
	})
}
