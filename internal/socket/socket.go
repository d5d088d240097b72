// Package socket reads and writes the busy connections without telling Go's
// scheduler of each system call. These never block, but under load one can take long
// enough for the runtime to hand the processor to another thread, and then the
// threads spend more time waking each other than serving.
package socket

import (
	"io"
	"net"
	"os"
	"sync"
	"syscall"
)

// A connection whose input is always ready yields after this much of it, which is
// about half a millisecond's work. Each read counts for some more than its bytes.
const (
	turnBytes = 32 << 10
	readBytes = 1 << 10
)

// Conn is a TCP or Unix connection.
type Conn struct {
	net.Conn
	raw     syscall.RawConn
	in, out call
}

// call is one direction's system call. Its function is made once, since a closure
// for each would be an allocation.
type call struct {
	mu      sync.Mutex
	buf     []byte
	n       int
	errno   syscall.Errno
	patient bool
	streak  int // bytes since it last had to wait
	attempt func(fd uintptr) (done bool)
}

// Wrap returns conn as a *Conn, or as it is if it is no plain socket.
func Wrap(conn net.Conn) net.Conn {
	plain, ok := conn.(syscall.Conn)
	if !ok {
		return conn
	}
	raw, err := plain.SyscallConn()
	if err != nil {
		return conn
	}
	c := &Conn{Conn: conn, raw: raw}
	c.in.bind(read)
	c.out.bind(write)
	return c
}

func (c *call) bind(system func(fd int, p []byte) (int, syscall.Errno)) {
	c.attempt = func(fd uintptr) bool {
		for c.errno = syscall.EINTR; c.errno == syscall.EINTR; {
			c.n, c.errno = system(int(fd), c.buf)
		}
		if c.errno != syscall.EAGAIN {
			return true
		}
		c.streak = 0
		return !c.patient
	}
}

func (c *call) run(name string, poll func(func(uintptr) bool) error, p []byte, patient bool) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.buf, c.patient = p, patient
	err := poll(c.attempt)
	if c.buf = nil; err != nil {
		return 0, err
	}
	if c.errno != 0 {
		return 0, os.NewSyscallError(name, c.errno)
	}
	return c.n, nil
}

func (c *Conn) Read(p []byte) (int, error) {
	if c.in.streak >= turnBytes {
		c.in.streak = 0
		Yield()
	}
	n, err := c.in.run("read", c.raw.Read, p, true)
	c.in.streak += n + readBytes
	if n == 0 && err == nil && len(p) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (c *Conn) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		n, err = c.out.run("write", c.raw.Write, p[written:], true)
		written += n
	}
	return written, err
}

// TryWrite returns how much the socket took at once. A lasting error shows at the
// next Write.
func (c *Conn) TryWrite(p []byte) int {
	n, _ := c.out.run("write", c.raw.Write, p, false)
	return n
}

// NetConn returns the connection underneath, as tls.Conn does.
func (c *Conn) NetConn() net.Conn { return c.Conn }
