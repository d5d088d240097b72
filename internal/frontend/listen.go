package frontend

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/picket-ha/picket/internal/settings"
	"github.com/picket-ha/picket/internal/socket"
)

// acceptPause is the wait after a failed accept, such as for want of descriptors.
const acceptPause = 100 * time.Millisecond

// endpoint is one socket to listen on.
type endpoint struct {
	network, address string
	secure           bool
	optional         bool // may be missing from this host
}

func endpoints(set *settings.Common) []endpoint {
	var all []endpoint
	for _, bind := range set.Bind {
		host, optional := strings.CutPrefix(bind, "-")
		network := "tcp4"
		if strings.Contains(host, ":") {
			network = "tcp6"
		}
		host = strings.TrimSuffix(host, "*")
		for i, port := range []int{set.Port, set.TLS.Port} {
			if port != 0 {
				all = append(all, endpoint{network, net.JoinHostPort(host, strconv.Itoa(port)), i == 1, optional})
			}
		}
	}
	if set.UnixSocket != "" {
		all = append(all, endpoint{network: "unix", address: set.Path(set.UnixSocket)})
	}
	return all
}

// listenOn makes the open sockets those that the settings ask for.
func (s *Service) listenOn(set *settings.Common) error {
	wanted := endpoints(set)
	starting := s.listeners == nil
	if starting {
		s.listeners = map[endpoint]net.Listener{}
	}
	s.closeListeners(wanted)
	for _, at := range wanted {
		if s.listeners[at] != nil {
			continue
		}
		l, err := open(at, set.UnixSocketPerm)
		if at.optional && (errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, syscall.EAFNOSUPPORT)) {
			continue
		}
		if err != nil {
			return err
		}
		s.listeners[at] = l
		s.tasks.Go(func() { s.accept(l, at.secure) })
	}
	if starting && len(s.listeners) == 0 {
		return errors.New("configured to not listen anywhere: set port, tls-port or unixsocket")
	}
	return nil
}

func (s *Service) closeListeners(except []endpoint) {
	for at, l := range s.listeners {
		if !slices.Contains(except, at) {
			l.Close()
			delete(s.listeners, at)
		}
	}
}

func open(at endpoint, perm os.FileMode) (net.Listener, error) {
	if at.network != "unix" {
		return net.Listen(at.network, at.address)
	}
	if info, err := os.Lstat(at.address); err == nil && info.Mode()&os.ModeSocket != 0 {
		if live, err := net.Dial("unix", at.address); err == nil {
			live.Close()
			return nil, fmt.Errorf("another process is listening on %s", at.address)
		}
		if err := os.Remove(at.address); err != nil {
			return nil, err
		}
	}
	l, err := net.Listen("unix", at.address)
	if err == nil && perm != 0 {
		if err = os.Chmod(at.address, perm); err != nil {
			l.Close()
		}
	}
	return l, err
}

func (s *Service) accept(l net.Listener, secure bool) {
	for failing := false; ; {
		conn, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			if !failing {
				s.opts.Log.Warn("Cannot accept connections for now", "error", err)
			}
			failing = true
			time.Sleep(acceptPause)
			continue
		}
		failing = false
		if tcp, ok := conn.(*net.TCPConn); ok {
			idle := s.Settings().TCPKeepAlive
			// A socket that refuses this is already dead, as its first read will show.
			_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: idle > 0, Idle: idle, Interval: idle / 3, Count: 3})
		}
		if conn = socket.Wrap(conn); secure {
			conn = tls.Server(conn, s.tls.Server())
		}
		s.tasks.Go(func() { s.serve(conn) })
	}
}

func isLocal(conn net.Conn) bool {
	remote, overTCP := conn.RemoteAddr().(*net.TCPAddr)
	return !overTCP || remote.IP.IsLoopback()
}
