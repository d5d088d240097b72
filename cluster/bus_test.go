package cluster_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestOnlyNodesWithThePasswordMeet(t *testing.T) {
	t.Parallel()
	const password = "shared-by-the-nodes"
	member, friend := startNodes(t, 1, "masterauth "+password)[0], startNodes(t, 1, "masterauth "+password)[0]
	for _, conf := range []string{"masterauth another", ""} {
		outsider := startNodes(t, 1, conf)[0]
		outsider.Client().Await(member.Meet(), "+OK")
		outsider.WaitLog("no masterauth or requirepass in common")
		outsider.Client().Want("CLUSTER INFO", `...cluster_known_nodes:1\r...`)
	}
	// What is no node at all costs only its own connection.
	noise := testkit.Dial(t, testkit.Addr(member.BusPort))
	noise.Write(strings.Repeat("x", 65))
	noise.WantClosed()

	testkit.Form(t, 2, member, friend)
	if strings.Contains(member.Log(), password) {
		t.Error("the password is in the log")
	}
}

func TestTLSCoversTheBusAndMigration(t *testing.T) {
	t.Parallel()
	certs := testkit.NewCerts(t)
	var nodes [2]*testkit.ClusterNode
	var ports [2]int
	for i := range nodes {
		ports[i] = testkit.Port(t)
		nodes[i] = startNodes(t, 1, certs.Conf(), "tls-cluster yes", "tls-auth-clients no", fmt.Sprint("tls-port ", ports[i]))[0]
	}
	testkit.Form(t, 2, nodes[:]...)
	dial := func(port int, config *tls.Config) net.Conn {
		conn, err := tls.Dial("tcp", testkit.Addr(port), config)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	plain, secure := nodes[0].Client(), testkit.NewClient(t, dial(ports[0], certs.TLS()))
	plain.Want("GET a", "-MOVED 15495 "+nodes[1].Addr)
	secure.Want("GET a", "-MOVED 15495 "+testkit.Addr(ports[1]))
	nodes[1].Client().Play("CLUSTER SETSLOT 3300 IMPORTING " + nodes[0].ID)
	plain.Play(fmt.Sprintf("SET b 1\nMIGRATE 127.0.0.1 %d b 0 60000 => +OK", ports[1]))

	// The bus demands a certificate even where clients need none.
	anonymous := certs.TLS()
	anonymous.Certificates = nil
	if _, err := io.ReadAll(dial(nodes[0].BusPort, anonymous)); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("a caller without a certificate got: %v", err)
	}
}

func TestMeetingLeavesOneLinkEachWay(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, 2)
	testkit.Form(t, 2, nodes...)
	for _, n := range nodes {
		c := n.Client()
		testkit.Until(t, "two links are left", func() bool { return len(c.Call("CLUSTER", "LINKS").Items) == 2 })
	}
}
