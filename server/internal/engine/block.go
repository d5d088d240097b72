package engine

import (
	"container/list"
	"time"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/frontend"
	"github.com/picket-ha/picket/internal/resp"
)

// Wait describes what a blocking command waits for.
type Wait struct {
	// The command runs again whenever one of the Keys changes and is of the
	// Kind; with AnyKind, also when it has gone or become something else.
	Keys    [][]byte
	Kind    collection.Kind
	AnyKind bool
	// Args, if set, replace the command's words when it runs again.
	Args [][]byte
	// Timeout 0 is none.
	Timeout time.Duration
	// OnTimeout writes the reply if nothing comes. Nil stands for a null array.
	OnTimeout func(out *resp.Writer)
	// OnEnd, if set, is called however the wait ends.
	OnEnd func()
}

// blocking is the Engine's record of blocked clients.
type blocking struct {
	blocked map[dbKey]*waitQueue
	ready   []*waitQueue
	waiting int
}

// waitQueue holds the sessions that wait for one key, first come first served.
type waitQueue struct {
	at       dbKey
	sessions list.List
	ready    bool
}

// wait is a Wait in progress.
type wait struct {
	Wait
	call    Call
	places  map[*waitQueue]*list.Element
	timer   *time.Timer
	renewed bool // the command has run again and still found nothing
}

// CanBlock is false inside a transaction or a script, where a blocking command
// answers at once.
func (c *Call) CanBlock() bool { return c.Parent == nil && !c.Replayed() }

// Block is the answer of a command that has found nothing: it writes no reply
// and returns what Block does. Where it cannot block, it times out at once.
func (c *Call) Block(w Wait) error {
	s, e := c.session, c.Engine
	if w.OnTimeout == nil {
		w.OnTimeout = (*resp.Writer).NullArray
	}
	switch {
	case !c.CanBlock():
		w.OnTimeout(c.Out)
		return nil
	case s.wait != nil:
		s.wait.renewed = true
		return nil
	case w.Args == nil:
		w.Args = c.Args
	}
	current := &wait{Wait: w, call: *c, places: map[*waitQueue]*list.Element{}}
	current.Args, current.Keys = cloneWords(w.Args), nil
	current.call.Args = current.Args
	for _, key := range w.Keys {
		at := dbKey{c.db, string(key)}
		queue := e.blocked[at]
		if queue == nil {
			queue = &waitQueue{at: at}
			e.blocked[at] = queue
		}
		if current.places[queue] == nil {
			current.places[queue] = queue.sessions.PushBack(s)
		}
	}
	if w.Timeout > 0 {
		current.timer = time.AfterFunc(w.Timeout, func() {
			e.Lock()
			defer e.Unlock()
			if s.wait == current {
				e.Unblock(s.client, nil)
			}
		})
	}
	s.wait = current
	e.waiting++
	c.Client.Suspend()
	return nil
}

// Unblock ends a client's wait with an error, or as a timeout if that is nil.
// It reports false if the client was not blocked.
func (e *Engine) Unblock(client *frontend.Client, err error) bool {
	s := sessionOf(client)
	w := s.wait
	if w == nil {
		return false
	}
	if w.call.Out = client.StartReply(); err != nil {
		w.call.Fail(err)
	} else {
		w.OnTimeout(w.call.Out)
	}
	if len(w.places) > 0 {
		w.call.RevealAll()
	}
	client.EndReply()
	s.stopWaiting()
	client.Resume()
	return true
}

// BlockedClients counts the clients that are blocked or paused.
func (e *Engine) BlockedClients() int { return e.waiting + len(e.postponed) }

func (s *session) stopWaiting() {
	w, e := s.wait, s.engine
	if w == nil {
		return
	}
	for queue, place := range w.places {
		if queue.sessions.Remove(place); queue.sessions.Len() == 0 {
			delete(e.blocked, queue.at)
		}
	}
	if w.timer != nil {
		w.timer.Stop()
	}
	if w.OnEnd != nil {
		w.OnEnd()
	}
	s.wait = nil
	e.waiting--
}

func (e *Engine) markReady(db int, key []byte) {
	if len(e.blocked) == 0 {
		return
	}
	if queue := e.blocked[dbKey{db, string(key)}]; queue != nil && !queue.ready {
		queue.ready = true
		e.ready = append(e.ready, queue)
	}
}

// serveBlocked runs, right after a command, those that were waiting for it.
// They may in turn make more keys ready.
func (e *Engine) serveBlocked() {
	if len(e.ready) == 0 || e.busy != nil || e.torn {
		return
	}
	for len(e.ready) > 0 {
		queue := e.ready[0]
		e.ready = e.ready[1:]
		queue.ready = false
		key := []byte(queue.at.key)
		for place := queue.sessions.Front(); place != nil; {
			s, next := place.Value.(*session), place.Next()
			entry := e.store.DB(queue.at.db).Get(key)
			if s.wait.AnyKind || entry != nil && entry.Kind() == s.wait.Kind {
				s.retry(key)
			}
			place = next
		}
	}
	e.ready = nil
}

func (s *session) retry(key []byte) {
	w, e := s.wait, s.engine
	c := w.call
	c.WokenBy = key
	c.Out, c.propagated, w.renewed = s.client.StartReply(), false, false
	// The node may have lost its lease or its disk since the client blocked.
	err := e.Check(c.Spec.Flags)
	if err == nil {
		err = c.execute()
	}
	if err != nil {
		c.Fail(err)
	}
	e.endUnit(&c)
	s.client.EndReply()
	if !w.renewed {
		s.stopWaiting()
		s.client.Resume()
	}
}
