package test

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/internal/testkit"
)

// writtenKey is the set to which a writer adds 1, 2, 3 and so on.
const writtenKey = "written"

// writer is an application that never stops writing. Calling it gives the
// numbers that have been acknowledged so far.
type writer func() []string

// startWriter calls write in a loop until the test ends.
func startWriter(t *testing.T, write func(ctx context.Context, number string) error) writer {
	var (
		loop  sync.WaitGroup
		mu    sync.Mutex
		acked []string
	)
	loop.Go(func() {
		pace := time.Tick(10 * time.Millisecond)
		for n := 1; t.Context().Err() == nil; n++ {
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			if number := strconv.Itoa(n); write(ctx, number) == nil {
				mu.Lock()
				acked = append(acked, number)
				mu.Unlock()
			}
			cancel()
			<-pace
		}
	})
	t.Cleanup(loop.Wait)
	return func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(acked)
	}
}

func startGoRedisWriter(t *testing.T, client *redis.Client) writer {
	t.Cleanup(func() { _ = client.Close() })
	return startWriter(t, func(ctx context.Context, number string) error {
		return client.SAdd(ctx, writtenKey, number).Err()
	})
}

func startFailoverWriter(t *testing.T, s *site) writer {
	return startGoRedisWriter(t, redis.NewFailoverClient(&redis.FailoverOptions{MasterName: masterName, SentinelAddrs: s.sentinels()}))
}

// startScriptWriter runs a program that takes the master's name and the
// sentinels' addresses, and prints "acked N" after each write.
func startScriptWriter(t *testing.T, s *site, program []string) writer {
	p := testkit.Start(t, testkit.Command{Args: slices.Concat(program, []string{masterName}, s.sentinels())})
	return func() (acked []string) {
		if p.Exited() {
			t.Fatalf("%s has exited", p)
		}
		for line := range strings.Lines(p.Log()) {
			if number, ok := strings.CutPrefix(line, "acked "); ok && strings.HasSuffix(number, "\n") {
				acked = append(acked, strings.TrimSpace(number))
			}
		}
		return acked
	}
}

// carriesOn waits for more writes to be acknowledged, and then requires that
// the master hold every write that ever was.
func (w writer) carriesOn(s *site) {
	s.t.Helper()
	goal := len(w()) + 20
	testkit.Until(s.t, "more writes are acknowledged", func() bool { return len(w()) >= goal })
	acked, held := w(), map[string]bool{}
	testkit.Eventually(s.t, func() error {
		reply, err := testkit.Ask(s.settle().addr, "SMEMBERS "+writtenKey)
		if err != nil {
			return err
		}
		for _, item := range reply.Items {
			held[string(item.Text)] = true
		}
		return reply.Err()
	})
	if lost := slices.DeleteFunc(acked, func(number string) bool { return held[number] }); len(lost) > 0 {
		s.t.Errorf("%d acknowledged writes are lost: %v", len(lost), lost)
	}
}
