package engine

import (
	"time"

	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/settings"
)

// MayRemoveKeys reports whether the node may expire or evict now. Only a
// master does, and only while its stream may grow.
func (e *Engine) MayRemoveKeys() bool { return e.standing.Master && e.undisturbed() }

func (e *Engine) undisturbed() bool { return !e.standing.Loading && !e.Paused() && e.busy == nil }

// ExpireSome removes expired keys for about as long as the budget, and reports
// whether any are left.
func (e *Engine) ExpireSome(budget time.Duration) (more bool) {
	if !e.undisturbed() || e.PassiveExpiry {
		return false
	}
	defer e.serveBlocked()
	defer e.endUnit(nil)
	if !e.standing.Master {
		return e.expireLocal()
	}
	e.localExpiry = nil
	removed := 0
	for db := range e.store.Databases() {
		keys := e.store.DB(db)
		for entry, at := keys.Earliest(); entry != nil && at < e.now; entry, at = keys.Earliest() {
			if removed++; removed%32 == 0 && time.Since(e.began) > budget {
				return true
			}
			e.expire(db, entry.Key())
		}
	}
	return false
}

// noteLocalExpiry follows a client's write to a writable replica. The master
// knows nothing of an expiry set there, so no DEL will come for it.
func (e *Engine) noteLocalExpiry(db int, key []byte) {
	keys := e.store.DB(db)
	if entry := keys.Get(key); entry != nil && entry.Volatile() {
		if e.localExpiry == nil {
			e.localExpiry = map[dbKey]int64{}
		}
		e.localExpiry[dbKey{db, string(key)}] = keys.ExpireAt(entry)
	}
}

// expireLocal is ExpireSome for a random sample of those keys. One whose expiry
// has since changed belongs to the master again.
func (e *Engine) expireLocal() (more bool) {
	const sample = 1000
	seen, dropped := 0, 0
	for at, deadline := range e.localExpiry {
		keys := e.store.DB(at.db)
		entry := keys.Get([]byte(at.key))
		if local := entry != nil && keys.ExpireAt(entry) == deadline; !local || deadline < e.now {
			delete(e.localExpiry, at)
			if dropped++; local {
				e.expire(at.db, entry.Key())
			}
		}
		if seen++; seen == sample {
			return dropped > sample/4
		}
	}
	return false
}

func (e *Engine) expire(db int, key []byte) {
	e.Stats.Expired++
	e.remove(db, key, settings.EventExpired, "expired")
}

// Evict removes a key to make room. It must not run inside a command, nor
// unless MayRemoveKeys.
func (e *Engine) Evict(db int, entry *keyspace.Entry) {
	e.Stats.Evicted++
	e.remove(db, entry.Key(), settings.EventEvicted, "evicted")
	e.endUnit(nil)
}

func (e *Engine) remove(db int, key []byte, class settings.Events, event string) {
	e.store.DB(db).Delete(key)
	e.emit(db, wordDel, key)
	e.signal(nil, db, key)
	e.notify(db, key, class, event)
}

// alive reports whether a key exists and has not expired, and changes nothing.
func (e *Engine) alive(at dbKey) bool {
	keys := e.store.DB(at.db)
	entry := keys.Get([]byte(at.key))
	return entry != nil && (!entry.Volatile() || keys.ExpireAt(entry) >= e.now)
}
