package test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestOnlyMembersTakePart(t *testing.T) {
	t.Parallel()
	const app = "user app on >app-password ~* &* +@all -@admin -@dangerous"
	sentinelPort := testkit.Port(t)
	member := startMember(t, sentinelPort, []string{"PICKET_PASSWORD=right"},
		"--redis", app, "--sentinel", app+" +sentinel|get-master-addr-by-name")
	agent := testkit.Addr(sentinelPort)
	admin := member.Client()
	admin.Want("AUTH right", "+OK")
	admin.Await("SET k v", "+OK")

	id := strings.Repeat("a", 40)
	hello := fmt.Sprintf("PUBLISH __sentinel__:hello 127.0.0.1,%d,%s,9,%s,127.0.0.1,%[1]d,9", testkit.Port(t), id, masterName)
	for addr, commands := range map[string][]string{
		member.Addr: {"SYNC", "PSYNC ? -1", "REPLCONF ACK 1", "REPLICAOF NO ONE", "FAILOVER", hello},
		agent: {
			"SENTINEL STREAM group", "SENTINEL STREAM gossip", hello,
			fmt.Sprintf("SENTINEL is-master-down-by-addr 127.0.0.1 %d 9 %s", member.Port, id),
			"SENTINEL FAILOVER " + masterName + " FORCE", "SENTINEL FORGET " + masterName + " " + member.Addr,
		},
	} {
		stranger, application := testkit.Dial(t, addr), testkit.Dial(t, addr)
		application.Want("AUTH app app-password", "+OK")
		for _, command := range commands {
			stranger.Want(command, "-NOAUTH ...")
			application.Want(command, "-NOPERM ...")
		}
	}

	outsider := startMember(t, testkit.Port(t), []string{"PICKET_PASSWORD=wrong"}, "--join", agent)
	outsider.WaitLog("No group member answers")
	outsider.Client().Play("AUTH wrong \n GET k => -MASTERDOWN ...")
	if replicas := admin.Info("connected_slaves"); replicas != "0" {
		t.Errorf("%s replicas have joined", replicas)
	}
}

// Each server gets a network namespace, in which all addresses is no address at all.
func TestWarnsOfAnOpenPort(t *testing.T) {
	t.Parallel()
	unshare := []string{testkit.Need(t, "unshare"), "--net", "--map-root-user"}
	if _, code := testkit.Run(t, append(unshare, "true")...); code != 0 {
		testkit.Missing(t, "the permission to make a network namespace")
	}
	port := "port " + strconv.Itoa(testkit.Port(t)) + "\n"
	for _, c := range []struct {
		mode, conf string
		open       bool
	}{
		{"sentinel", "", true},
		{"sentinel", "requirepass secret", false},
		{"server", "", false},
		{"server", "protected-mode no", true},
	} {
		file := testkit.WriteFile(t, t.TempDir(), "some.conf", port+c.conf)
		p := testkit.Start(t, testkit.Command{Args: append(unshare, picket(t, c.mode, file)...)})
		if p.WaitLog("is running"); strings.Contains(p.Log(), "has full control") != c.open {
			t.Errorf("%+v logs:\n%s", c, p.Log())
		}
	}
}
