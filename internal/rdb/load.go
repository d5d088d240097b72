package rdb

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/keyspace"
)

// LoadOptions say how to build the Store.
type LoadOptions struct {
	Databases int
	Limits    collection.Limits
	Usage     keyspace.Usage
	// IndexSlots is for the store of a cluster's node.
	IndexSlots bool
	// KeyDelay is the setting key-load-delay.
	KeyDelay time.Duration
	// Progress, if set, is told the bytes read so far, once for each
	// fill of the reader's buffer and at the end.
	Progress func(bytes int64)
}

// Load reads one snapshot into a new Store, and leaves r just past its end. It
// returns a Store only if all was sound. Keys that have expired are loaded like
// any others, because only a master may remove them, and must tell its replicas.
//
// Give r a buffer of 64 KiB or more: the checksum is slow on small pieces.
func Load(ctx context.Context, r *bufio.Reader, options LoadOptions) (*keyspace.Store, Meta, error) {
	l := &loader{
		decoder: decoder{r: r, limits: options.Limits},
		options: options,
		store:   keyspace.New(options.Databases),
		meta:    Meta{Aux: map[string]string{}},
		now:     time.Now().UnixMilli(),
		slow:    brake{delay: options.KeyDelay},
	}
	if options.IndexSlots {
		l.store.IndexSlots()
	}
	l.db = l.store.DB(0)
	l.onRefill = func() error {
		l.report()
		return context.Cause(ctx)
	}
	version := l.header()
	for more := true; more && l.err == nil; {
		more = l.record(ctx)
	}
	l.trailer(version)
	if l.err != nil {
		return nil, Meta{}, fmt.Errorf("RDB at byte %d: %w", l.passed, l.err)
	}
	l.report()
	return l.store, l.meta, nil
}

type loader struct {
	decoder
	options LoadOptions
	store   *keyspace.Store
	db      *keyspace.DB
	meta    Meta
	now     int64
	slow    brake
	key     []byte

	// What earlier records have said about the next key.
	expireAt  int64
	access    keyspace.Access
	hasAccess bool
}

func (l *loader) report() {
	if l.options.Progress != nil {
		l.options.Progress(l.passed)
	}
}

// header returns the format's version.
func (l *loader) header() int {
	header := string(l.raw(nil, headerSize))
	if l.err != nil {
		return 0
	}
	magic := strings.TrimRight(header, "0123456789")
	version, _ := strconv.Atoi(header[len(magic):])
	switch {
	case magic != redisMagic && magic != valkeyMagic:
		l.failf("unknown signature %q: expected %s or %s, and a version", header, redisMagic, valkeyMagic)
	case magic == redisMagic && (version < 1 || version > newestVersion):
		l.failf("format version %d is not supported: only 1 to %d are", version, newestVersion)
	case magic == valkeyMagic && version != valkeyVersion:
		l.failf("Valkey's format version %d is not supported: only %d is", version, valkeyVersion)
	}
	return version
}

// record reads one record and reports whether more follow.
func (l *loader) record(ctx context.Context) bool {
	switch code := l.byte(); code {
	case opEnd:
		return false
	case opSelectDB:
		l.selectDB(l.length())
	case opResizeDB: // the table needs no hint
		l.length()
		l.length()
	case opSlotInfo:
		l.length()
		l.length()
		l.length()
	case opAux:
		name := string(l.string(&l.first))
		l.meta.Aux[name] = string(l.string(&l.second))
	case opLibrary:
		l.meta.Libraries = append(l.meta.Libraries, l.string(new([]byte)))
	// An expiry at or before the epoch must not turn into 0, which is none.
	case opExpireMillis:
		l.expireAt = max(int64(l.littleEndian(8)), 1)
	case opExpireSeconds:
		l.expireAt = max(signExtend(l.littleEndian(4), 32)*1000, 1)
	case opIdle:
		l.access = keyspace.WithIdle(max(int64(l.length()), 0), l.now)
		l.hasAccess = !l.options.Usage.LFU
	case opFrequency:
		l.access = keyspace.WithFrequency(l.byte(), l.now)
		l.hasAccess = l.options.Usage.LFU
	case opModuleAux, opDraftFunction:
		l.fail(unsupported(code))
	default:
		l.keyAndValue(code)
		l.expireAt, l.hasAccess = 0, false
		l.slow.apply(ctx)
	}
	return true
}

func (l *loader) selectDB(db uint64) {
	if db >= uint64(l.store.Databases()) {
		l.failf("the snapshot uses database %d, but the setting databases is %d", db, l.store.Databases())
		return
	}
	l.db = l.store.DB(int(db))
}

func (l *loader) keyAndValue(code byte) {
	key := l.string(&l.key)
	if l.err != nil {
		return
	}
	s, v := l.value(code)
	if l.err == nil && !isEmpty(v) {
		l.add(key, s, v)
	}
	if l.err != nil {
		l.err = fmt.Errorf("key %.64q: %w", key, l.err)
	}
}

func (l *loader) add(key, s []byte, v collection.Value) {
	var e *keyspace.Entry
	var added bool
	if v == nil {
		e, added = l.db.SetString(key, s, l.expireAt)
	} else {
		e, added = l.db.SetValue(key, v, l.expireAt)
	}
	if !added {
		l.fail(errors.New("it appears twice"))
	}
	if !l.hasAccess {
		l.access = l.options.Usage.Fresh(l.now)
	}
	e.SetAccess(l.access)
}

// trailer verifies the checksum; one of 0 means that the writer left it out.
func (l *loader) trailer(version int) {
	l.release()
	if version < firstChecksumVersion {
		return
	}
	computed := l.crc
	if stored := l.littleEndian(8); stored != 0 && stored != computed {
		l.failf("wrong checksum: stored %016x, computed %016x", stored, computed)
	}
	l.release()
}
