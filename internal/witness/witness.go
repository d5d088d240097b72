// Package witness measures a failover as an application sees it: how long its
// writes stopped, and how many that were acknowledged are gone.
package witness

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	key        = "witness"
	writePause = time.Millisecond
	retryPause = 5 * time.Millisecond
)

// write is one that was acknowledged.
type write struct {
	number     int
	sent, done time.Time
}

// Writer adds 1, 2, 3 and so on to a set through an ordinary Sentinel client, and
// tries a new number after an error.
type Writer struct {
	client *redis.Client
	cancel context.CancelFunc
	loop   sync.WaitGroup

	mu    sync.Mutex
	acked []write
}

// Verdict is what a Writer saw.
type Verdict struct {
	// Outage is the longest time between two acknowledgements.
	Outage             time.Duration
	Acknowledged, Lost int
}

// Start writes until ctx ends. The caller must Close the Writer.
func Start(ctx context.Context, masterName string, sentinels []string) *Writer {
	w := &Writer{client: redis.NewFailoverClient(&redis.FailoverOptions{
		MasterName: masterName, SentinelAddrs: sentinels,
		// The client's own pauses would be measured as outage. It makes them
		// between retries, and for a second once PoolSize dials have failed.
		MaxRetries: -1, DialerRetries: 1, PoolSize: int(5 * time.Minute / retryPause),
	})}
	ctx, w.cancel = context.WithCancel(ctx)
	w.loop.Go(func() {
		for number := 1; ctx.Err() == nil; number++ {
			sent, pause := time.Now(), retryPause
			if w.client.SAdd(ctx, key, number).Err() == nil {
				pause = writePause
				w.mu.Lock()
				w.acked = append(w.acked, write{number, sent, time.Now()})
				w.mu.Unlock()
			}
			time.Sleep(pause)
		}
	})
	return w
}

func (w *Writer) writes() []write {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.acked
}

// Acknowledged counts the writes so far.
func (w *Writer) Acknowledged() int { return len(w.writes()) }

// AwaitWrite waits for the acknowledgement of a write that was sent after since.
func (w *Writer) AwaitWrite(ctx context.Context, since time.Time) error {
	for {
		if acked := w.writes(); len(acked) > 0 && acked[len(acked)-1].sent.After(since) {
			return nil
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(retryPause):
		}
	}
}

// Audit stops writing, and compares what was acknowledged with what the master holds.
func (w *Writer) Audit(ctx context.Context) (Verdict, error) {
	w.stop()
	held, err := w.client.SMembersMap(ctx, key).Result()
	return judge(w.writes(), held), err
}

func (w *Writer) stop() {
	w.cancel()
	w.loop.Wait()
}

// Close stops writing and disconnects.
func (w *Writer) Close() {
	w.stop()
	_ = w.client.Close()
}

func judge(acked []write, held map[string]struct{}) Verdict {
	v := Verdict{Acknowledged: len(acked)}
	for i, w := range acked {
		if _, ok := held[strconv.Itoa(w.number)]; !ok {
			v.Lost++
		}
		if i > 0 {
			v.Outage = max(v.Outage, w.done.Sub(acked[i-1].done))
		}
	}
	return v
}
