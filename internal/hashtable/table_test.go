package hashtable

import (
	"maps"
	"math/rand/v2"
	"strconv"
	"testing"
)

type pair struct {
	key   string
	value int
}

func (p pair) Key() string { return p.key }

func put(t *Table[pair], key string, value int) (found bool) {
	slot, found := t.Slot([]byte(key))
	*slot = pair{key, value}
	return found
}

func filled(n int) *Table[pair] {
	t := new(Table[pair])
	for i := range n {
		put(t, strconv.Itoa(i), i)
	}
	return t
}

func requireContents(t *testing.T, table *Table[pair], want map[string]int) {
	t.Helper()
	got := map[string]int{}
	for p := range table.All() {
		got[p.key] = p.value
	}
	if table.Len() != len(want) || !maps.Equal(got, want) {
		t.Fatalf("table yields %d elements and counts %d, want %d equal ones", len(got), table.Len(), len(want))
	}
	for key, value := range want {
		if p, ok := table.Get([]byte(key)); !ok || p.value != value {
			t.Fatalf("Get(%q) = %v, %v, want %d", key, p, ok, value)
		}
	}
}

func TestTableAndItsClonesMatchMaps(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	table, model := new(Table[pair]), map[string]int{}
	for _, putShare := range []int{90, 50, 2, 70, 0} {
		clone, cloneModel := table.Clone(), maps.Clone(model)
		for i := range 40_000 {
			key := strconv.Itoa(rng.IntN(8000))
			_, want := model[key]
			var found bool
			if rng.IntN(100) < putShare {
				found, model[key] = put(table, key, i), i
			} else {
				_, found = table.Delete([]byte(key))
				delete(model, key)
			}
			if found != want {
				t.Fatalf("key %s: found = %v, want %v", key, found, want)
			}
		}
		requireContents(t, &clone, cloneModel)
		for key := range cloneModel {
			put(&clone, key, -1)
		}
		requireContents(t, table, model)
	}
}

func TestScanVisitsLastingElementsOnceWhileTheTableResizes(t *testing.T) {
	const lasting, passing = 1000, 10_000
	table := filled(lasting)
	seen := map[string]int{}
	for cursor, step := uint64(0), 0; ; step++ {
		cursor = table.Scan(cursor, 100, func(p pair) {
			seen[p.key]++
			if table.Passed(cursor, []byte(p.key)) {
				t.Errorf("%s is visited, yet cursor %d had passed it", p.key, cursor)
			}
		})
		if cursor == 0 {
			break
		}
		for i := range passing {
			if key := "x" + strconv.Itoa(i); step%2 == 0 {
				put(table, key, 0)
			} else {
				table.Delete([]byte(key))
			}
		}
	}
	for i := range lasting {
		if n := seen[strconv.Itoa(i)]; n != 1 {
			t.Fatalf("key %d was visited %d times", i, n)
		}
	}
}

func TestScanKeepsNearItsCount(t *testing.T) {
	table := filled(5000)
	for cursor := uint64(0); ; {
		n := 0
		if cursor = table.Scan(cursor, 10, func(pair) { n++ }); cursor == 0 {
			break
		}
		if n < 10 || n > 50 {
			t.Fatalf("a step of 10 visited %d elements", n)
		}
	}
	if next := table.Scan(1<<40, 10, func(pair) { t.Error("visited an element beyond the end") }); next != 0 {
		t.Errorf("a cursor beyond the end led to %d", next)
	}
}

// Deleting in scan order is the worst case: it leaves the directory lopsided.
func TestLopsidedTableSamplesFairlyAndShrinks(t *testing.T) {
	const left, draws = 1000, 200
	table := filled(30_000)
	var order []string
	for cursor := uint64(0); len(order) < table.Len(); {
		cursor = table.Scan(cursor, 100, func(p pair) { order = append(order, p.key) })
	}
	for _, key := range order[:len(order)-left] {
		table.Delete([]byte(key))
	}
	hits := map[string]int{}
	for range left * draws {
		p, _ := table.Random()
		hits[p.key]++
	}
	for _, key := range order[len(order)-left:] {
		if n := hits[key]; n < draws/2 || n > draws*8/5 {
			t.Errorf("%s was drawn %d times, want about %d", key, n, draws)
		}
		table.Delete([]byte(key))
	}
	if _, ok := table.Random(); ok || table.Size() > filled(10).Size() {
		t.Errorf("the emptied table takes %d bytes; Random found something: %v", table.Size(), ok)
	}
}

func TestLookUpsDoNotAllocate(t *testing.T) {
	table, key := filled(1000), []byte("a key that is too long for the compiler's buffer on the stack")
	put(table, string(key), 1)
	if n := testing.AllocsPerRun(100, func() { table.Get(key); table.Slot(key) }); n != 0 {
		t.Errorf("a look-up allocates %v times", n)
	}
}
