package test

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/testkit"
)

func TestPageFollowsAFailover(t *testing.T) {
	t.Parallel()
	b := startBrowser(t)
	members := startFleet(t)
	master, replicas := members.whole(t)
	testkit.Await(t, master.Addr, `EVAL "for i = 1, 5000 do redis.call('SET', 'key:' .. i, i) end" 0`, "nil")
	viewer := replicas[0]
	b.open("http://" + viewer.http)
	b.await("main h1", "Healthy")
	b.await(".card.master", "...Serving"+master.Addr+"...")
	b.await(".card.replica", "...Following...Lag0 B...")
	b.inspect("healthy")
	b.eval("window.neverReloaded = true")

	// Maintenance holds the outage still, for as long as it takes to look at it.
	awaitOutput(t, picket(t, "maintenance", "on", "--agent", viewer.agent), 0)
	b.await("main h1", "In maintenance")
	b.inspect("maintenance")
	master.Kill()
	b.await("main .verdict", "...No master is serving...waits for its master...")
	b.await(".card.master", "Last master...Down"+master.Addr)
	b.inspect("outage")

	awaitOutput(t, picket(t, "maintenance", "off", "--agent", viewer.agent), 0)
	heir := viewer.awaitGroup(t, "it has a master", func(g *overview.Group) bool { return !g.Down }).Master
	b.await("main .verdict", "...a failover would not work"+master.Addr+" is not answering...needs 2 replicas...")
	b.await(".answer .value", heir)
	b.await(".timeline", "...The master stopped answeringNo write lost..."+master.Addr+" → "+heir+"...detect...2 cast, 2 needed...chosen with priority 100...")
	b.inspect("degraded")

	master.Restart()
	b.await("main h1", "Healthy")
	viewer.Kill()
	b.await("#lost h1", "This process is not answering")
	b.inspect("lost")
	viewer.Restart()
	b.await("#lost", "")
	b.await("main h1", "Healthy")
	if b.eval("window.neverReloaded") != "true" {
		t.Error("the page was loaded again")
	}
}

func TestPageOfAnAgentKeepsANameAsText(t *testing.T) {
	t.Parallel()
	const name = `<script>window.ran=1</script><img/src=x/onerror="window.ran=1">'"&amp;`
	b := startBrowser(t)
	node := &served{http: testkit.Addr(testkit.Port(t))}
	node.Server = testkit.PicketServer(t, "http-addr "+node.http, "repl-diskless-sync-delay 0")
	testkit.Redis(t, "replicaof 127.0.0.1 "+strconv.Itoa(node.Port)).Client().AwaitInfo("master_link_status", "up")
	agent := testkit.Addr(testkit.Port(t))
	testkit.PicketSentinel(t, "http-addr "+agent, fmt.Sprintf("sentinel monitor %q 127.0.0.1 %d 1", name, node.Port))

	b.open("http://" + agent)
	b.await(".name", name)
	b.await("title", "Healthy · "+name)
	if got := b.eval("[window.ran, document.body.querySelectorAll('script, img').length]"); got != ",0" {
		t.Errorf("the name became markup: %s", got)
	}
	b.inspect("agent")

	b.open("http://" + node.http)
	b.await("main h1", "Serving as a master")
	b.await(".agents", "...Following")
	b.inspect("node")
}
