package test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/redis/go-redis/v9"
)

// access is a read of a key, or a swap that writes a value never used before and
// returns the old one.
type access struct {
	key          string
	wrote, found string
	// unknown means that no reply came, so it may take effect at any later time.
	unknown       bool
	called, ended time.Duration
}

// history records what concurrent clients asked and were told.
type history struct {
	round            int
	began            time.Time
	values, answered atomic.Int64

	mu       sync.Mutex
	accesses []access
}

func newHistory(round int) *history { return &history{round: round, began: time.Now()} }

func (h *history) runClient(ctx context.Context, addr string) {
	client := redis.NewClient(&redis.Options{Addr: addr, MaxRetries: -1, DialerRetries: 1, ReadTimeout: 3 * time.Second})
	defer func() { _ = client.Close() }()
	for pace := time.Tick(3 * time.Millisecond); ctx.Err() == nil; <-pace {
		a := access{key: fmt.Sprint(h.round, ":", rand.IntN(3)), called: time.Since(h.began)}
		var err error
		if rand.IntN(2) == 0 {
			a.found, err = readOnMaster(ctx, client, a.key)
		} else {
			a.wrote = fmt.Sprint(h.values.Add(1))
			a.found, err = client.SetArgs(ctx, a.key, a.wrote, redis.SetArgs{Get: true}).Result()
		}
		a.ended = time.Since(h.began)
		_, refused := errors.AsType[redis.Error](err)
		switch {
		case err == nil || errors.Is(err, redis.Nil):
			h.answered.Add(1)
		case refused || a.wrote == "":
			continue
		default:
			a.unknown, a.ended = true, math.MaxInt64
		}
		h.mu.Lock()
		h.accesses = append(h.accesses, a)
		h.mu.Unlock()
	}
}

// readOnMaster fails on a replica, whose reads may be stale.
func readOnMaster(ctx context.Context, client *redis.Client, key string) (string, error) {
	tx := client.TxPipeline()
	role, value := tx.Do(ctx, "ROLE"), tx.Get(ctx, key)
	_, _ = tx.Exec(ctx) // each command has its own error
	if fields, _ := role.Slice(); len(fields) == 0 || fields[0] != "master" {
		return "", errors.New("not a master")
	}
	return value.Result()
}

var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		a := input.(access)
		if a.wrote == "" {
			return a.found == state, state
		}
		return a.unknown || a.found == state, a.wrote
	},
}

func (h *history) check(t *testing.T) {
	t.Helper()
	seen := map[string]bool{}
	for _, a := range h.accesses {
		seen[a.found] = true
	}
	byKey := map[string][]porcupine.Operation{}
	for _, a := range h.accesses {
		// A doubtful write that nobody saw may as well not have run, and would only
		// make the search explode.
		if !a.unknown || seen[a.wrote] {
			byKey[a.key] = append(byKey[a.key], porcupine.Operation{Input: a, Call: int64(a.called), Return: int64(a.ended)})
		}
	}
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		if result := porcupine.CheckOperationsTimeout(register, byKey[key], time.Minute); result != porcupine.Ok {
			t.Fatalf("the %d accesses of key %s are not shown to be linearizable: %s", len(byKey[key]), key, result)
		}
	}
	t.Logf("%d answered commands are linearizable", h.answered.Load())
}
