package rdb

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/picket-ha/picket/internal/keyspace"
	"github.com/picket-ha/picket/internal/socket"
	"github.com/picket-ha/picket/internal/version"
)

// A Source is a snapshot that has been begun, and how to write it.
type Source struct {
	Snapshot *keyspace.Snapshot
	// Lock guards the snapshot's Store. It is taken for short steps and never
	// held while encoding or writing.
	Lock sync.Locker
	Meta Meta
	// Usage, if set, has each key's idle time or frequency saved.
	Usage      *keyspace.Usage
	Compress   bool
	NoChecksum bool
	// KeyDelay is the setting rdb-key-save-delay.
	KeyDelay time.Duration
	// Progress, if set, is told the keys written so far, without the lock.
	Progress func(keys int)
}

// each calls visit for every item, without the lock, until one fails or ctx
// ends. It closes the snapshot in any case.
func (src Source) each(ctx context.Context, visit func(*keyspace.Item) error) error {
	defer src.Close()
	slow := brake{delay: src.KeyDelay}
	for keys := 0; ctx.Err() == nil; {
		src.Lock.Lock()
		items, ok := src.Snapshot.Next()
		src.Lock.Unlock()
		if !ok {
			return nil
		}
		socket.Yield()
		for i := range items {
			if err := visit(&items[i]); err != nil {
				return err
			}
			slow.apply(ctx)
		}
		if keys += len(items); src.Progress != nil {
			src.Progress(keys)
		}
	}
	return context.Cause(ctx)
}

// Close closes the snapshot, for a caller that does not get to write it.
func (src Source) Close() {
	src.Lock.Lock()
	defer src.Lock.Unlock()
	src.Snapshot.Close()
}

// Write writes the snapshot to w in large pieces, and closes it in any case.
func Write(ctx context.Context, w io.Writer, src Source) error {
	e := &encoder{w: w, compress: src.Compress}
	e.header(src.Meta)
	db, unsized := -1, slices.Clone(src.Snapshot.Counts())
	err := src.each(ctx, func(item *keyspace.Item) error {
		// Old values set aside by writers can come from any database, so one
		// may be selected several times.
		if item.DB != db {
			db = item.DB
			e.selectDB(db, unsized[db])
			unsized[db] = keyspace.Count{}
		}
		e.item(item, src.Usage)
		return e.err
	})
	if err != nil {
		return err
	}
	e.byte(opEnd)
	e.flush()
	if src.NoChecksum {
		e.crc = 0
	}
	e.write(binary.LittleEndian.AppendUint64(nil, e.crc))
	return e.err
}

func (e *encoder) header(meta Meta) {
	e.buf = fmt.Appendf(e.buf, "%s%04d", redisMagic, writtenVersion)
	aux := map[string]string{
		"redis-ver":  version.Redis,
		"redis-bits": strconv.Itoa(strconv.IntSize),
		"picket-ver": version.Picket,
		"ctime":      strconv.FormatInt(time.Now().Unix(), 10),
	}
	maps.Copy(aux, meta.Aux)
	for _, name := range slices.Sorted(maps.Keys(aux)) {
		e.byte(opAux)
		e.string([]byte(name))
		e.string([]byte(aux[name]))
	}
	e.libraries(meta.Libraries)
}

func (e *encoder) selectDB(db int, size keyspace.Count) {
	e.byte(opSelectDB)
	e.count(db)
	if size.Keys > 0 {
		e.byte(opResizeDB)
		e.count(size.Keys)
		e.count(size.Volatile)
	}
}

func (e *encoder) item(item *keyspace.Item, usage *keyspace.Usage) {
	if item.ExpireAt != 0 {
		e.byte(opExpireMillis)
		e.fixed64(uint64(item.ExpireAt))
	}
	switch {
	case usage == nil:
	case usage.LFU:
		e.byte(opFrequency)
		e.byte(usage.Frequency(item.Access, time.Now().UnixMilli()))
	default:
		e.byte(opIdle)
		e.length(uint64(item.Access.Idle(time.Now().UnixMilli())))
	}
	e.byte(typeOf(item.Value))
	e.string(item.Key)
	e.value(item.Bytes, item.Value)
}

// A brake slows saving or loading down by a delay for each key, so that tests
// can catch either in progress. A negative delay of n microseconds stands for
// one microsecond in every n keys.
type brake struct{ delay, owed time.Duration }

func (b *brake) apply(ctx context.Context) {
	switch {
	case b.delay == 0:
		return
	case b.delay > 0:
		b.owed += b.delay
	default:
		b.owed += time.Microsecond * time.Microsecond / -b.delay
	}
	if b.owed >= time.Millisecond {
		select {
		case <-time.After(b.owed):
		case <-ctx.Done():
		}
		b.owed = 0
	}
}
