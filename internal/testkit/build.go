package testkit

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/picket-ha/picket/internal/race"
)

var (
	moduleRoot = sync.OnceValues(findModuleRoot)
	binary     = sync.OnceValues(buildBinary)
)

// Root is the directory that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	root, err := moduleRoot()
	must(t, err)
	return root
}

// Picket returns the path of a picket binary built from the working tree, with
// the race detector if the test has it. The binary stays under bin/, where
// the tests of all packages share it.
func Picket(t testing.TB) string {
	t.Helper()
	path, err := binary()
	must(t, err)
	return path
}

func findModuleRoot() (string, error) {
	out, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("go env GOMOD: %w", err)
	}
	return filepath.Dir(strings.TrimSpace(string(out))), nil
}

func buildBinary() (string, error) {
	root, err := moduleRoot()
	if err != nil {
		return "", err
	}
	if err := dependOnSources(root); err != nil {
		return "", err
	}
	dir, args := filepath.Join(root, "bin", "test"), []string{"build", "-buildvcs=false"}
	if race.Enabled {
		dir, args = dir+"-race", append(args, "-race")
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	// One test process links; the others wait and find the binary up to date.
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer func() { _ = lock.Close() }()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "picket")
	cmd := exec.Command("go", append(args, "-o", path, "./cmd/picket")...)
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building picket: %w\n%s", err, out)
	}
	return path, nil
}

// dependOnSources reads the source directories. "go test" notes what a test
// reads, so it will not reuse a result that an older binary gave.
func dependOnSources(root string) error {
	return filepath.WalkDir(root, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", "bin", "node_modules", "testdata"}, entry.Name()) {
			return filepath.SkipDir
		}
		return err
	})
}
