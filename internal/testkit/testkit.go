// Package testkit is what tests need to work with real sockets and processes.
//
// Whatever it starts ends with the test, and a test that fails shows the logs
// of its processes. A function that takes a testing.TB fails the test instead
// of returning an error, so it must be called on the test's own goroutine.
// The package imports neither half of Picket, so the tests of both can use it.
package testkit

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/picket-ha/picket/internal/freeport"
)

// Patience bounds every wait. Only a failing test uses it up, so it is long
// enough for a starved machine.
const Patience = 60 * time.Second

// Eventually polls check until it returns nil, and fails the test with its
// last error if that does not happen.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("after %v: %v", Patience, err)
		}
		time.Sleep(pause)
	}
}

// Until polls cond until it holds. what completes "waiting until ...".
func Until(t testing.TB, what string, cond func() bool) {
	t.Helper()
	Eventually(t, func() error {
		if cond() {
			return nil
		}
		return fmt.Errorf("still waiting until %s", what)
	})
}

// Receive waits for a value from ch, or for ch to be closed.
func Receive[T any](t testing.TB, ch <-chan T) T {
	t.Helper()
	var v T
	select {
	case v = <-ch:
	case <-time.After(Patience):
		t.Fatalf("received nothing in %v", Patience)
	}
	return v
}

// Port returns a loopback port that is the test's own until it ends, across
// restarts of whatever listens there.
func Port(t testing.TB) int {
	t.Helper()
	r, err := freeport.Reserve()
	must(t, err)
	t.Cleanup(r.Release)
	return r.Port
}

// Addr is the loopback address of a port.
func Addr(port int) string { return net.JoinHostPort("127.0.0.1", strconv.Itoa(port)) }

// Need returns the path of a program, or calls Missing.
func Need(t testing.TB, program string) string {
	t.Helper()
	// Servers such as HAProxy are installed where only root's PATH looks.
	for _, name := range []string{program, filepath.Join("/usr/sbin", program)} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, program)
	return ""
}

// Missing skips a test for want of something that is not installed. When CI
// is set it fails instead, so that a skip cannot hide there.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is not installed, and CI must run this test", what)
	}
	t.Skipf("%s is not installed", what)
}

// WriteFile creates a file in dir and returns its path.
func WriteFile(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// ReadFile returns the content of a file.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
