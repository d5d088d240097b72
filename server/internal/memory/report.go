package memory

import (
	"fmt"
	"os"
	"runtime/metrics"

	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/info"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

// Commands returns the family.
func (m *Meter) Commands() []engine.Command {
	return []engine.Command{{Name: "memory", Arity: -2, Subcommands: []engine.Command{
		{Name: "usage", Arity: -3, Flags: command.ReadOnly, Keys: command.KeyAt(2, command.Metadata), Run: usage},
		{Name: "stats", Arity: 2, Run: m.stats},
		{Name: "doctor", Arity: 2, Run: m.doctor},
		{Name: "malloc-stats", Arity: 2, Run: allocatorStats},
		{Name: "purge", Arity: 2, Run: m.purge},
	}}}
}

// heap is the Go runtime's view, in bytes.
type heap struct{ objects, mapped, released int64 }

func readHeap() heap {
	samples := []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	return heap{int64(samples[0].Value.Uint64()), int64(samples[1].Value.Uint64()), int64(samples[2].Value.Uint64())}
}

// resident asks the system where it can, and otherwise the runtime.
func (h heap) resident() int64 {
	var size, pages int64
	if text, err := os.ReadFile("/proc/self/statm"); err == nil {
		if _, err := fmt.Sscan(string(text), &size, &pages); err == nil {
			return pages * int64(os.Getpagesize())
		}
	}
	return h.mapped - h.released
}

// Info writes the Memory section.
func (m *Meter) Info(r *info.Report) {
	set, buffers, heap := m.engine.Settings(), m.buffers(), readHeap()
	used, resident := m.Used(), heap.resident()
	m.peak = max(m.peak, used)
	r.Size("used_memory", used)
	r.Size("used_memory_rss", resident)
	r.Size("used_memory_peak", m.peak)
	r.Textf("used_memory_peak_perc", "%.2f%%", 100*float64(used)/float64(m.peak))
	r.Int("used_memory_overhead", startup)
	r.Int("used_memory_startup", startup)
	r.Int("used_memory_dataset", used-startup)
	r.Int("allocator_allocated", heap.objects)
	r.Int("allocator_resident", heap.mapped-heap.released)
	r.Int("used_memory_scripts_eval", buffers.Scripts)
	r.Int("used_memory_functions", buffers.Libraries)
	r.Size("used_memory_scripts", buffers.Scripts+buffers.Libraries)
	r.Size("maxmemory", set.MaxMemory)
	r.Text("maxmemory_policy", string(set.MaxMemoryPolicy))
	r.Textf("mem_fragmentation_ratio", "%.2f", float64(resident)/float64(used+buffers.total()))
	r.Int("mem_fragmentation_bytes", resident-used-buffers.total())
	r.Int("mem_replication_backlog", buffers.Backlog)
	r.Int("mem_total_replication_buffers", buffers.Backlog)
	r.Int("mem_clients_slaves", buffers.Replicas)
	r.Int("mem_clients_normal", buffers.Clients)
	r.Int("mem_aof_buffer", buffers.Log)
	r.Text("mem_allocator", "go")
	r.Zeros("mem_not_counted_for_evict", "active_defrag_running", "lazyfree_pending_objects", "lazyfreed_objects")
}

func usage(c *engine.Call) error {
	// Sizes are kept up to date, so there is nothing to sample.
	for options := c.Args[3:]; len(options) > 0; options = options[2:] {
		if len(options) < 2 || !resp.Is(options[0], "samples") {
			return engine.ErrSyntax
		}
		if samples, err := engine.ParseInt(options[1]); err != nil {
			return err
		} else if samples < 0 {
			return engine.ErrSyntax
		}
	}
	if entry := c.Peek(c.Args[2]); entry != nil {
		c.Out.Count(entry.Size())
	} else {
		c.Out.Null()
	}
	return nil
}

func (m *Meter) stats(c *engine.Call) error {
	buffers, heap, used, keys := m.buffers(), readHeap(), m.Used(), int64(c.Engine.Store().Len())
	fields := c.Out.StartMap()
	fields.Key("peak.allocated").Int(max(m.peak, used))
	fields.Key("total.allocated").Int(used + buffers.total())
	fields.Key("startup.allocated").Int(startup)
	fields.Key("replication.backlog").Int(buffers.Backlog)
	fields.Key("clients.slaves").Int(buffers.Replicas)
	fields.Key("clients.normal").Int(buffers.Clients)
	fields.Key("aof.buffer").Int(buffers.Log)
	fields.Key("lua.caches").Int(buffers.Scripts)
	fields.Key("functions.caches").Int(buffers.Libraries)
	fields.Key("overhead.total").Int(startup + buffers.total())
	fields.Key("keys.count").Int(keys)
	fields.Key("keys.bytes-per-key").Int((used - startup) / max(keys, 1))
	fields.Key("dataset.bytes").Int(used - startup)
	fields.Key("allocator.allocated").Int(heap.objects)
	fields.Key("allocator.resident").Int(heap.mapped - heap.released)
	fields.Key("fragmentation").Double(float64(heap.resident()) / float64(used+buffers.total()))
	fields.End()
	return nil
}

func (m *Meter) doctor(c *engine.Call) error {
	const noticeable = 64 << 20
	buffers, used := m.buffers(), m.Used()
	var findings string
	if buffers.Clients > noticeable {
		findings += "Clients hold " + info.Human(buffers.Clients) + " in buffers. CLIENT LIST shows which.\n"
	}
	if held := buffers.Backlog - c.Settings().ReplBacklogSize; held > noticeable {
		findings += "A slow replica holds " + info.Human(held) + " of the stream. INFO replication shows which.\n"
	}
	if spare := readHeap().resident() - used - buffers.total(); spare > max(used, noticeable) {
		findings += "The process has " + info.Human(spare) + " more than its data needs. MEMORY PURGE returns what it can.\n"
	}
	if findings == "" {
		findings = "No memory issue was found.\n"
	}
	c.Out.Verbatim("txt", findings)
	return nil
}

func allocatorStats(c *engine.Call) error {
	heap := readHeap()
	c.Out.Verbatim("txt", fmt.Sprintf("objects: %d\nmapped: %d\nreleased: %d\n", heap.objects, heap.mapped, heap.released))
	return nil
}

func (m *Meter) purge(c *engine.Call) error {
	m.returnToSystem()
	c.Out.OK()
	return nil
}
