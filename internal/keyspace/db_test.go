package keyspace

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

func TestKeysExpireInOrder(t *testing.T) {
	rng, db := rand.New(rand.NewPCG(1, 2)), New(1).DB(0)
	for range 20_000 {
		db.SetString([]byte(strconv.Itoa(rng.IntN(3*pageSize))), nil, rng.Int64N(10)*rng.Int64N(1000))
	}
	var want, got []int64
	for e := range db.All() {
		if e.Volatile() {
			want = append(want, db.ExpireAt(e))
		}
	}
	slices.Sort(want)
	for e, at := db.Earliest(); e != nil; e, at = db.Earliest() {
		if !db.RandomVolatile().Volatile() {
			t.Fatal("RandomVolatile chose a key without an expiry")
		}
		got = append(got, at)
		db.Delete(e.Key())
	}
	if !slices.Equal(got, want) || db.Volatile() != 0 {
		t.Errorf("%d keys came out and %d stayed, want %d in order", len(got), db.Volatile(), len(want))
	}
}

func TestOverwritingAndAppendingReuseMemory(t *testing.T) {
	db, key := New(1).DB(0), []byte("key")
	for _, size := range []int{64, 100_000} {
		value := make([]byte, size)
		if n := testing.AllocsPerRun(10, func() { db.SetString(key, value, 5) }); n != 0 {
			t.Errorf("overwriting %d bytes allocates %v times", size, n)
		}
	}
	grow := func() { db.EditString(db.Get(key), len(db.Get(key).Bytes())+100) }
	if n := testing.AllocsPerRun(10_000, grow); n != 0 {
		t.Errorf("appending allocates %v times on average", n)
	}
}

func TestAccessOutlivesOverwritingAndMoving(t *testing.T) {
	const now, minute = 1_800_000_000_000, 60_000
	db, lfu := New(1).DB(0), Usage{LFU: true, DecayMinutes: 2}
	e, _ := db.SetString([]byte("a"), nil, 0)
	e.SetAccess(lfu.Fresh(now))
	for range 20 {
		lfu.Touch(e, now)
	}
	e, _ = db.SetString([]byte("a"), make([]byte, 1000), 0)
	e = db.Move(e, db, []byte("b"))
	if got := lfu.Frequency(e.Access(), now+6*minute); got != initialFrequency+20-3 {
		t.Errorf("after 20 uses and 3 periods of decay the frequency is %d", got)
	}
	Usage{}.Touch(e, now)
	if got := e.Access().Idle(now + minute); got != 60 {
		t.Errorf("a minute after a use the key has been idle for %d s", got)
	}
}
