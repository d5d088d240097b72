package hashtable

// WarmBatch is the most keys that one call of Warm looks at.
const WarmBatch = 16

// Warm brings into the processor's cache what looking these keys up will read. A
// lookup in a large table is two misses, one after the other; here those of all the
// keys overlap. The result means nothing, but keeps the compiler from dropping the loads.
func (t *Table[E]) Warm(keys [][]byte) (sink uint64) {
	if t.len == 0 {
		return 0
	}
	keys = keys[:min(len(keys), WarmBatch)]
	var hashes [WarmBatch]hash
	var homes [WarmBatch]*group[E]
	for i, key := range keys {
		h := t.hash(key)
		s := t.segmentAt(h.position())
		hashes[i], homes[i] = h, &s.groups[s.home(h.position())]
	}
	for _, home := range homes[:len(keys)] {
		sink += home.control
	}
	var found [WarmBatch]E
	likely := found[:0]
	for i, home := range homes[:len(keys)] {
		if m := home.match(hashes[i].tag()); m != 0 {
			likely = append(likely, home.slots[m.first()])
		}
	}
	for _, e := range likely {
		sink += uint64(len(e.Key()))
	}
	return sink
}
