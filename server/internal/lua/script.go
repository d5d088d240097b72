package lua

import (
	"fmt"
	"log/slog"
	"strings"

	glua "github.com/yuin/gopher-lua"

	"github.com/picket-ha/picket/internal/resp"
)

// Script is a compiled script, or a function of a library.
type Script struct {
	// Name is a script's SHA-1, or a function's name.
	Name  string
	Flags Flags
	// Description is nil unless a function was registered with one.
	Description []byte

	vm      *vm
	body    *function
	library *Library // nil for a script
	size    int      // in a Cache
}

// IsFunction reports whether the script belongs to a library.
func (s *Script) IsFunction() bool { return s.library != nil }

// Run writes the script's reply, or writes nothing and returns an error.
func (s *Script) Run(host Host, keys, args [][]byte, out *resp.Writer) error {
	v := s.vm
	v.watch(host)
	defer v.watch(nil)
	result, thrown := s.call(v.stringArray(keys), v.stringArray(args))
	if thrown == nil {
		return v.reply(out, result)
	}
	reply := v.replyFor(thrown)
	if at := v.thrownAt; at.line != 0 {
		reply = fmt.Sprintf("%s script: %s, on @%s:%d.", reply, s.Name, at.chunk, at.line)
	}
	return resp.Error(reply)
}

func (s *Script) call(keys, args value) (result, thrown value) {
	if s.IsFunction() {
		return s.vm.run(s.body, keys, args)
	}
	s.vm.bind(keys, args)
	defer s.vm.bind(glua.LFalse, glua.LFalse)
	return s.vm.run(s.body)
}

func (v *vm) bind(keys, args value) {
	v.globals.RawSetString("KEYS", keys)
	v.globals.RawSetString("ARGV", args)
}

// Cache holds the scripts of EVAL, each compiled once.
type Cache struct {
	log     *slog.Logger
	vm      *vm // made on first use
	scripts map[string]*Script
	size    int
}

// NewCache returns an empty cache whose scripts write to the log.
func NewCache(log *slog.Logger) *Cache { return &Cache{log: log, scripts: map[string]*Script{}} }

// Load returns the script with this source, which it compiles if it is new.
func (c *Cache) Load(source []byte) (*Script, error) {
	name := digest(source)
	if script := c.scripts[name]; script != nil {
		return script, nil
	}
	flags, err := FlagsOf(source)
	if err != nil {
		return nil, err
	}
	if c.vm == nil {
		c.vm = newVM(c.log)
	}
	body, err := c.vm.compile(withoutShebang(source), "user_script")
	if err != nil {
		return nil, fmt.Errorf("Error compiling script (new function): %w", err)
	}
	script := &Script{Name: name, Flags: flags, vm: c.vm, body: body, size: compiledSize(source)}
	c.makeRoom(script.size)
	c.scripts[name] = script
	c.size += script.size
	return script, nil
}

// makeRoom drops scripts at random. A client that still wants one is told NOSCRIPT
// and sends it again, as it does after a restart.
func (c *Cache) makeRoom(size int) {
	for name, script := range c.scripts {
		if c.size+size <= maxCached {
			return
		}
		delete(c.scripts, name)
		c.size -= script.size
	}
}

// Find returns the script with a SHA-1 in either letter case, or nil.
func (c *Cache) Find(sha []byte) *Script {
	if script := c.scripts[string(sha)]; script != nil {
		return script
	}
	return c.scripts[strings.ToLower(string(sha))]
}

// Flush forgets every script, and whatever scripts left behind.
func (c *Cache) Flush() { *c = *NewCache(c.log) }

// Len is the number of scripts.
func (c *Cache) Len() int { return len(c.scripts) }

// Size estimates the bytes that the scripts occupy.
func (c *Cache) Size() int { return c.size }

// compiledSize estimates the memory of a chunk from its source.
func compiledSize(source []byte) int { return 1024 + 4*len(source) }
