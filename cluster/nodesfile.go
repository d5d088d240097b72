package cluster

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"

	"github.com/picket-ha/picket/cluster/internal/machine"
	"github.com/picket-ha/picket/internal/durable"
)

const nodesFormat = 1

// nodesFile is the cluster-config-file: a node's identity, its promises and what
// it knows of the others. It holds no secret.
type nodesFile struct {
	disk    durable.Disk
	path    string
	claim   *durable.Claim
	tickets atomic.Uint64

	mu      sync.Mutex
	saved   uint64 // the ticket of what is on disk
	content machine.State
}

type storedNodes struct {
	Format int `json:"format"`
	machine.State
}

// openNodesFile claims the file and reads it. One that is missing or empty is a new node's.
func openNodesFile(disk durable.Disk, path string) (*nodesFile, machine.State, error) {
	if path == "" {
		return nil, machine.State{}, errors.New("cluster-config-file must name a file")
	}
	claim, err := durable.Lock(path)
	if err != nil {
		return nil, machine.State{}, fmt.Errorf("each node needs a cluster-config-file of its own: %w", err)
	}
	state, err := readNodes(path)
	if err != nil {
		claim.Release()
		return nil, machine.State{}, fmt.Errorf("cluster-config-file %s: %w", path, err)
	}
	return &nodesFile{disk: disk, path: path, claim: claim}, state, nil
}

func readNodes(path string) (machine.State, error) {
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if err = errors.Join(err, durable.RemoveLeftovers(path)); err != nil || len(content) == 0 {
		return machine.State{}, err
	}
	state, err := parseNodes(content)
	if err != nil {
		return state, fmt.Errorf("%w; delete it to start as a new node, and never restore an old copy, which could vote twice in an epoch", err)
	}
	return state, nil
}

func parseNodes(content []byte) (machine.State, error) {
	if bytes.Contains(content, []byte("\nvars currentEpoch")) {
		return machine.State{}, errors.New("it is Redis's, and Picket cannot join a cluster of Redis nodes")
	}
	var stored storedNodes
	err := json.Unmarshal(content, &stored)
	if stored.Format != nodesFormat && (err == nil || stored.Format != 0) {
		err = fmt.Errorf("format %d is not the %d that this version reads", stored.Format, nodesFormat)
	}
	if err != nil {
		return machine.State{}, err
	}
	return stored.State, stored.Validate()
}

// ticket numbers a State as it is taken, so that it never replaces a later one.
func (f *nodesFile) ticket() uint64 { return f.tickets.Add(1) }

func (f *nodesFile) save(ticket uint64, state machine.State) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if ticket > f.saved && !state.Equal(&f.content) {
		f.content = machine.State{} // a write that fails may leave either
		text, err := json.MarshalIndent(storedNodes{nodesFormat, state}, "", "  ")
		if err == nil {
			err = f.disk.WriteFile(f.path, append(text, '\n'), 0o644)
		}
		if err != nil {
			return fmt.Errorf("save the cluster's state: %w", err)
		}
		f.content = state
	}
	f.saved = max(f.saved, ticket)
	return nil
}

// forget makes the next save write, even if nothing has changed.
func (f *nodesFile) forget() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.content = machine.State{}
}

func (f *nodesFile) close() { f.claim.Release() }
