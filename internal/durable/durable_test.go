package durable_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/testkit"
)

var steps = []durable.Step{durable.StepCreate, durable.StepWrite, durable.StepSync, durable.StepRename, durable.StepSyncDir}

func wantAlone(t *testing.T, path, content string) {
	t.Helper()
	if got := testkit.ReadFile(t, path); got != content {
		t.Errorf("the file holds %q, want %q", got, content)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestEachStepCanFail(t *testing.T) {
	for i, failing := range steps {
		t.Run(string(failing), func(t *testing.T) {
			path := testkit.WriteFile(t, t.TempDir(), "state", "old")
			var taken []durable.Step
			disk := durable.Disk{Fault: func(step durable.Step, _ string) error {
				if taken = append(taken, step); step == failing {
					return syscall.ENOSPC
				}
				return nil
			}}
			if err := disk.WriteFile(path, []byte("new"), 0o600); !errors.Is(err, syscall.ENOSPC) {
				t.Fatalf("got %v, want the fault", err)
			}
			if !slices.Equal(taken, steps[:i+1]) {
				t.Errorf("took the steps %v", taken)
			}
			if failing == durable.StepSyncDir {
				wantAlone(t, path, "new")
			} else {
				wantAlone(t, path, "old")
			}
		})
	}
}

func TestContentWithAHoleIsNotCommitted(t *testing.T) {
	path := testkit.WriteFile(t, t.TempDir(), "state", "old")
	var fault error
	f, err := durable.Disk{Fault: func(durable.Step, string) error { return fault }}.Create(path, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	fault = syscall.EIO
	_, _ = f.Write([]byte("lost"))
	fault = nil
	_, _ = f.Write([]byte("rest"))
	if err := f.Commit(); !errors.Is(err, syscall.EIO) {
		t.Errorf("Commit returned %v", err)
	}
	f.Discard()
	wantAlone(t, path, "old")
}

func TestKeepsModeAndLink(t *testing.T) {
	path, link := testkit.WriteFile(t, t.TempDir(), "real", "old"), filepath.Join(t.TempDir(), "link")
	if err := errors.Join(os.Chmod(path, 0o660), os.Symlink(path, link), durable.Disk{}.WriteFile(link, []byte("new"), 0o600)); err != nil {
		t.Fatal(err)
	}
	wantAlone(t, path, "new")
	if info, err := os.Stat(link); err != nil || info.Mode() != 0o660 {
		t.Errorf("got %v, %v; want mode 0660", info, err)
	}
}

func TestRemoveLeftovers(t *testing.T) {
	path := testkit.WriteFile(t, t.TempDir(), "state", "old")
	abandoned, err := durable.Disk{}.Create(path, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	defer abandoned.Discard()
	if err := durable.RemoveLeftovers(path); err != nil {
		t.Fatal(err)
	}
	wantAlone(t, path, "old")
}
