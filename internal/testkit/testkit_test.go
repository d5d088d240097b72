package testkit

import (
	"crypto/tls"
	"fmt"
	"testing"
)

func TestMatches(t *testing.T) {
	for _, c := range []struct {
		got, want string
		match     bool
	}{
		{"+OK", "+OK", true},
		{"+OKAY", "+OK", false},
		{"-ERR no", "-ERR...", true},
		{"[a b c]", "[...b...]", true},
		{"[a b c]", "[...c...b...]", false},
		{"ab", "ab...b", false},
	} {
		if Matches(c.got, c.want) != c.match {
			t.Errorf("Matches(%q, %q) is %v", c.got, c.want, !c.match)
		}
	}
}

func TestRenderingKeepsTypes(t *testing.T) {
	t.Parallel()
	Redis(t).Client().Play(`
		RPUSH l a "b c" "" nil +OK -1 "\xff" => :7
		LRANGE l 0 -1 => [a "b c" "" "nil" "+OK" -1 "\xff"]
		GET none      => nil
		GET l         => -WRONGTYPE...
		HELLO 3       => {server redis ...}
		ZINCRBY z 1.5 m => ,1.5
		SADD s m
		SMEMBERS s    => ~[m]
		SUBSCRIBE c   => >[subscribe c :1]
	`)
}

func TestRestartKeepsPortAndDirectory(t *testing.T) {
	t.Parallel()
	s := Redis(t)
	s.Client().Play("SET k saved\nSAVE\nSET k lost")
	s.Restart()
	Await(t, s.Addr, "GET k", "saved")
	if code := s.Stop(); code != 0 || Listening(s.Addr) {
		t.Errorf("after Stop: exit code %d, listening %v", code, Listening(s.Addr))
	}
}

func TestProxy(t *testing.T) {
	t.Parallel()
	s := Redis(t)
	link := NewProxy(t, s.Addr)
	direct, relayed := s.Client(), Dial(t, link.Addr)
	relayed.Want("INCR n", ":1")

	link.Stall()
	relayed.Send("INCR n")
	direct.Want("INCR n", ":2")
	link.Resume()
	relayed.WantNext(":3")

	link.Cut()
	relayed.WantClosed()
	Dial(t, link.Addr).WantClosed()
	link.Resume()
	Dial(t, link.Addr).Want("GET n", "3")
}

func TestCertsServeMutualTLS(t *testing.T) {
	t.Parallel()
	certs, port := NewCerts(t), Port(t)
	Redis(t, certs.Conf(), fmt.Sprint("tls-port ", port)).WaitPort(port)
	conn, err := tls.Dial("tcp", Addr(port), certs.TLS())
	must(t, err)
	NewClient(t, conn).Want("PING", "+PONG")
	if _, err := tls.Dial("tcp", Addr(port), NewCerts(t).TLS()); err == nil {
		t.Error("another authority trusts the certificate")
	}
}
