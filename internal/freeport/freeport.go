// Package freeport finds TCP ports for servers that are yet to be started.
//
// Listening on port 0 and closing the socket does not do: until the server
// binds it, the kernel may give that port to anyone, and again each time the
// server restarts. A reserved port lies below the range that the kernel hands
// out, and no other user of this package, in any process, gets it until it is
// released or its holder dies.
package freeport

import (
	"fmt"
	"math/rand/v2"
	"net"
	"syscall"
)

const (
	lowest = 10000
	count  = 10000
)

// Reservation holds one port.
type Reservation struct {
	Port int
	// The UDP port of the same number is the lock. It leaves the TCP port
	// free and needs no file that could outlive its holder.
	lock *net.UDPConn
}

// Reserve finds a port on which nothing listens. The caller must Release it.
func Reserve() (*Reservation, error) {
	var err error
	start := rand.IntN(count)
	for i := range count {
		port := lowest + (start+i)%count
		var lock *net.UDPConn
		if lock, err = net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}); err != nil {
			continue
		}
		if err = tryBind(port); err == nil {
			return &Reservation{Port: port, lock: lock}, nil
		}
		_ = lock.Close()
	}
	return nil, fmt.Errorf("no free port from %d to %d: %w", lowest, lowest+count-1, err)
}

// Release lets others reserve the port.
func (r *Reservation) Release() { _ = r.lock.Close() }

// tryBind does not listen: a child forked at that moment would inherit the
// listener and keep the port busy until it reached exec.
func tryBind(port int) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		return err
	}
	defer func() { _ = syscall.Close(fd) }()
	return syscall.Bind(fd, &syscall.SockaddrInet4{Port: port})
}
