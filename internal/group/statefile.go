package group

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/picket-ha/picket/internal/durable"
	"github.com/picket-ha/picket/internal/group/protocol"
)

const (
	stateFormat  = 1
	maxStateSize = 1 << 20
)

// stateFile keeps a node's identity and what it has promised. It holds no secret.
type stateFile struct {
	disk durable.Disk
	path string
}

// storedState is the content of a state file.
type storedState struct {
	Format int `json:"format"`
	// Name is the monitored master that is this group.
	Name string `json:"name"`
	protocol.State
}

// open reads the file. If there is none it makes one, so that a folder which
// cannot be written shows at the start and not in the first failover.
func (f stateFile) open() (storedState, error) {
	file, err := os.Open(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return storedState{}, f.save("", protocol.State{})
	}
	if err != nil {
		return storedState{}, fmt.Errorf("read the group's state: %w", err)
	}
	content, err := io.ReadAll(io.LimitReader(file, maxStateSize))
	if err = errors.Join(err, file.Close(), durable.RemoveLeftovers(f.path)); err != nil {
		return storedState{}, fmt.Errorf("read the group's state: %w", err)
	}
	stored, err := decodeState(content)
	if err != nil {
		return storedState{}, fmt.Errorf("state file %s: %w; delete it to start as a new node, for an older copy would go back on its votes", f.path, err)
	}
	return stored, nil
}

func decodeState(content []byte) (storedState, error) {
	var stored storedState
	if err := json.Unmarshal(content, &stored); err != nil {
		return stored, err
	}
	if stored.Format != stateFormat {
		return stored, fmt.Errorf("format %d is not the %d that this version reads", stored.Format, stateFormat)
	}
	return stored, stored.Validate()
}

func (f stateFile) save(name string, state protocol.State) error {
	content, err := json.MarshalIndent(storedState{stateFormat, name, state}, "", "  ")
	if err == nil {
		err = f.disk.WriteFile(f.path, append(content, '\n'), 0o644)
	}
	if err != nil {
		return fmt.Errorf("save the group's state: %w", err)
	}
	return nil
}
