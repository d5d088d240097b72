package engine

import (
	"errors"
	"slices"
)

// watch is one key under WATCH. A key that was absent counts as changed only
// if it comes to life: removing an expired one changes nothing.
type watch struct{ wasAlive bool }

func watchKeys(c *Call) error {
	s, e := c.session, c.Engine
	if s.transaction != nil {
		return errors.New("WATCH inside MULTI is not allowed")
	}
	if err := s.watched.Admit(c.Client, "watched keys", c.Args[1:]); err != nil {
		s.watchBroken = true // or a client that ignores the error would go on unguarded
		return err
	}
	if s.watches == nil {
		s.watches = map[dbKey]watch{}
	}
	for _, key := range c.Args[1:] {
		at := dbKey{c.db, string(key)}
		if _, known := s.watches[at]; !known {
			s.watches[at] = watch{wasAlive: e.alive(at)}
			s.watched.Add(at.key)
			e.watchers[at] = append(e.watchers[at], s)
		}
	}
	c.Out.OK()
	return nil
}

func unwatchKeys(c *Call) error {
	c.session.unwatch()
	c.Out.OK()
	return nil
}

func (s *session) unwatch() {
	watchers := s.engine.watchers
	for at := range s.watches {
		if rest := slices.DeleteFunc(watchers[at], func(other *session) bool { return other == s }); len(rest) > 0 {
			watchers[at] = rest
		} else {
			delete(watchers, at)
		}
	}
	s.watches, s.watched, s.watchBroken = nil, 0, false
}

func (e *Engine) breakWatches(at dbKey) {
	for _, s := range e.watchers[at] {
		s.watchBroken = s.watchBroken || s.watches[at].wasAlive || e.alive(at)
	}
}

// watchesHold reports whether no watched key has changed or expired.
func (s *session) watchesHold(c *Call) bool {
	hold := !s.watchBroken
	for at, w := range s.watches {
		c.reveal([]byte(at.key))
		hold = hold && (!w.wasAlive || s.engine.alive(at))
	}
	return hold
}
