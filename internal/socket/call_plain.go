//go:build !linux || race

package socket

import (
	"errors"
	"syscall"
)

// Only Linux has stable raw calls, and only the ordinary ones inform the race detector.

func read(fd int, p []byte) (int, syscall.Errno)  { return outcome(syscall.Read(fd, p)) }
func write(fd int, p []byte) (int, syscall.Errno) { return outcome(syscall.Write(fd, p)) }

func outcome(n int, err error) (int, syscall.Errno) {
	errno, _ := errors.AsType[syscall.Errno](err)
	return n, errno
}
