package gossip

import (
	"context"
	"sync"
)

// tasks tracks work that others may try to begin at any time, even after stop.
type tasks struct {
	ctx     context.Context
	cancel  context.CancelFunc
	mu      sync.Mutex // orders begin and stop
	running sync.WaitGroup
}

func newTasks() *tasks {
	ctx, cancel := context.WithCancel(context.Background())
	return &tasks{ctx: ctx, cancel: cancel}
}

// run does work on the calling goroutine, unless stop has been called.
func (t *tasks) run(work func(context.Context)) {
	if t.begin() {
		defer t.running.Done()
		work(t.ctx)
	}
}

// spawn is run on a new goroutine.
func (t *tasks) spawn(work func(context.Context)) {
	if t.begin() {
		go func() {
			defer t.running.Done()
			work(t.ctx)
		}()
	}
}

func (t *tasks) begin() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ctx.Err() != nil {
		return false
	}
	t.running.Add(1)
	return true
}

// stop cancels all work and waits for it.
func (t *tasks) stop() {
	t.mu.Lock()
	t.cancel()
	t.mu.Unlock()
	t.running.Wait()
}

// wake fills a channel of one slot, if it is empty.
func wake(ch chan<- struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}
