package socket

import (
	"os"
	"runtime"
	"sync"
	"syscall"
)

// Yield lets the connections that have input go first. runtime.Gosched does not:
// the scheduler looks at the network only when it has nothing else to run, or
// after 10 to 20 ms. So Yield waits on the network itself, for a byte that it has
// just sent down a pipe.
func Yield() {
	if !turnstile.pass() {
		runtime.Gosched()
	}
}

var turnstile pipe

type pipe struct {
	mu  sync.Mutex
	in  syscall.RawConn
	out *os.File
}

// pass reports false if there is no pipe to be had.
func (p *pipe) pass() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	var err error
	if p.in == nil {
		var in *os.File
		if in, p.out, err = os.Pipe(); err != nil {
			return false
		}
		p.in, _ = in.SyscallConn() // fails only on a closed file
	}
	var token [1]byte
	sent := false
	return p.in.Read(func(fd uintptr) (done bool) {
		if sent {
			_, errno := read(int(fd), token[:])
			return errno != syscall.EAGAIN
		}
		sent = true
		_, err = p.out.Write(token[:])
		return err != nil
	}) == nil && err == nil
}
