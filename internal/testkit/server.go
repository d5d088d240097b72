package testkit

import (
	"fmt"
	"net"
	"strings"
	"testing"
)

// Server is a process that listens on a loopback port.
type Server struct {
	*Process
	Port int
	Addr string
	// Conf is the path of its configuration file, if testkit wrote one.
	Conf string
}

// Redis starts Redis's redis-server with the given lines of configuration. It
// has a port and a directory of its own, no save points and no delay before a
// full sync; the lines can override all but the port.
func Redis(t testing.TB, conf ...string) *Server {
	t.Helper()
	return startNode(t, conf, Need(t, "redis-server"))
}

// PicketServer is Redis for "picket server".
func PicketServer(t testing.TB, conf ...string) *Server {
	t.Helper()
	return startNode(t, conf, Picket(t), "server")
}

// RedisSentinel starts Redis's redis-sentinel with the given lines of
// configuration, on a port and in a directory of its own.
func RedisSentinel(t testing.TB, conf ...string) *Server {
	t.Helper()
	return startConfigured(t, "sentinel.conf", conf, Need(t, "redis-sentinel"))
}

// PicketSentinel is RedisSentinel for "picket sentinel".
func PicketSentinel(t testing.TB, conf ...string) *Server {
	t.Helper()
	return startConfigured(t, "sentinel.conf", conf, Picket(t), "sentinel")
}

func startNode(t testing.TB, conf []string, program ...string) *Server {
	t.Helper()
	conf = append([]string{`save ""`, "repl-diskless-sync-delay 0", "enable-debug-command yes"}, conf...)
	return startConfigured(t, "redis.conf", conf, program...)
}

func startConfigured(t testing.TB, name string, conf []string, program ...string) *Server {
	t.Helper()
	dir, port := t.TempDir(), Port(t)
	path := WriteFile(t, dir, name, fmt.Sprintf("bind 127.0.0.1\nport %d\ndir %q\n%s\n", port, dir, strings.Join(conf, "\n")))
	s := Serve(t, port, Command{Args: append(program, path), Dir: dir})
	s.Conf = path
	return s
}

// Serve starts any program and waits until it accepts connections on port.
func Serve(t testing.TB, port int, c Command) *Server {
	t.Helper()
	s := &Server{Process: Start(t, c), Port: port, Addr: Addr(port)}
	s.WaitPort(port)
	return s
}

// Restart kills the server if it is running, starts it again and waits until
// it accepts connections. It may still be loading its data then.
func (s *Server) Restart() {
	s.t.Helper()
	s.Process.Restart()
	s.WaitPort(s.Port)
}

// WaitPort waits until a loopback port accepts connections.
func (p *Process) WaitPort(port int) {
	p.t.Helper()
	p.await("listens on "+Addr(port), func() bool { return Listening(Addr(port)) })
}

// Listening reports whether addr accepts a TCP connection.
func Listening(addr string) bool {
	conn, err := net.DialTimeout("tcp", addr, Patience)
	if err != nil {
		return false
	}
	conn.Close()
	return true
}
