//go:build linux && !race

package socket

import (
	"syscall"
	"unsafe"
)

// maxCall bounds the time for which a call keeps the garbage collector waiting.
const maxCall = 1 << 20

func read(fd int, p []byte) (int, syscall.Errno)  { return transfer(syscall.SYS_READ, fd, p) }
func write(fd int, p []byte) (int, syscall.Errno) { return transfer(syscall.SYS_WRITE, fd, p) }

func transfer(trap uintptr, fd int, p []byte) (int, syscall.Errno) {
	n, _, errno := syscall.RawSyscall(trap, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(min(len(p), maxCall)))
	return int(n), errno
}
