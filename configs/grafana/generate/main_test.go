package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestCommittedDashboardsAreCurrent(t *testing.T) {
	files, err := render()
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range files {
		if testkit.ReadFile(t, filepath.Join(dir, name)) != string(content) {
			t.Errorf("%s is out of date: run go generate ./configs/...", name)
		}
	}
	if present, _ := os.ReadDir(dir); len(present) != len(files) {
		t.Errorf("%s holds %d files, and %d are generated", dir, len(present), len(files))
	}
}
