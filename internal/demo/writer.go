package demo

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/picket-ha/picket/internal/localgroup"
)

const (
	key        = "demo"
	writePause = time.Millisecond
	retryPause = 5 * time.Millisecond
)

// write is one that was acknowledged.
type write struct {
	number     int
	sent, done time.Time
}

// writer is the application: it adds 1, 2, 3 and so on to a set through an
// ordinary Sentinel client, and tries a new number after an error.
type writer struct {
	client *redis.Client
	cancel context.CancelFunc
	loop   sync.WaitGroup

	mu    sync.Mutex
	acked []write
}

func startWriter(ctx context.Context, g *localgroup.Group, downAfter time.Duration) *writer {
	w := &writer{client: redis.NewFailoverClient(&redis.FailoverOptions{
		MasterName: localgroup.Name, SentinelAddrs: g.Sentinels(),
		// The client's own pauses would be measured as outage. It makes them
		// between retries, and for a second once PoolSize dials have failed.
		MaxRetries: -1, DialerRetries: 1, PoolSize: 1000 + int(2*downAfter/retryPause),
	})}
	ctx, w.cancel = context.WithCancel(ctx)
	w.loop.Go(func() {
		for number, wait := 1, writePause; pause(ctx, wait) == nil; number++ {
			sent := time.Now()
			if wait = retryPause; w.client.SAdd(ctx, key, number).Err() == nil {
				wait = writePause
				w.mu.Lock()
				w.acked = append(w.acked, write{number, sent, time.Now()})
				w.mu.Unlock()
			}
		}
	})
	return w
}

// writes returns what has been acknowledged so far.
func (w *writer) writes() []write {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.acked
}

// awaitWrite returns the first acknowledged write that was sent after since.
func (w *writer) awaitWrite(ctx context.Context, since time.Time) (write, error) {
	for seen := 0; ; {
		for acked := w.writes(); seen < len(acked); seen++ {
			if acked[seen].sent.After(since) {
				return acked[seen], nil
			}
		}
		if err := pause(ctx, retryPause); err != nil {
			return write{}, err
		}
	}
}

// audit stops writing and counts the acknowledged writes that the master lacks.
func (w *writer) audit(ctx context.Context) (lost int, err error) {
	w.stop()
	held, err := w.client.SMembersMap(ctx, key).Result()
	if err != nil {
		return 0, err
	}
	return missing(w.writes(), held), nil
}

func (w *writer) stop() {
	w.cancel()
	w.loop.Wait()
}

func (w *writer) close() {
	w.stop()
	_ = w.client.Close()
}

func missing(acked []write, held map[string]struct{}) (lost int) {
	for _, w := range acked {
		if _, ok := held[strconv.Itoa(w.number)]; !ok {
			lost++
		}
	}
	return lost
}

// outage is the longest time between two acknowledgements.
func outage(acked []write) (longest time.Duration) {
	for i := 1; i < len(acked); i++ {
		longest = max(longest, acked[i].done.Sub(acked[i-1].done))
	}
	return longest
}
