package lua

import glua "github.com/yuin/gopher-lua"

// coroutines puts gopher-lua's coroutines under the watchdog and the bound on nesting.
type coroutines struct {
	*vm
	rawCreate, rawResume builtin
}

func (v *vm) coroutineLibrary() *table {
	library := v.borrow(glua.OpenCoroutine)
	raw := func(name string) builtin {
		fn, _ := library.RawGetString(name).(*function)
		return fn.GFunction
	}
	c := coroutines{v, raw("create"), raw("resume")}
	v.extend(library, functions{
		"create":  func(l *state) int { return results(l, c.create(l)) },
		"resume":  c.resume,
		"running": c.running,
		"status":  func(l *state) int { return results(l, text(c.status(threadArg(l)))) },
		"wrap":    c.wrap,
	})
	library.RawSetString("yield", v.wrapYield(library.RawGetString("yield")))
	return library
}

// wrapYield hides that gopher-lua's yield works only where all its results are
// taken, and never as a tail call: a resume does not fit its values to the caller.
func (v *vm) wrapYield(raw value) value {
	maker, err := v.compile(`local yield = ...
		local function pass(...) return ... end
		return function(...) return pass(yield(...)) end`, "coroutine")
	if err != nil {
		panic(err)
	}
	return apply(v.root, maker, raw)
}

func threadArg(l *state) *state {
	thread, ok := l.Get(1).(*state)
	if !ok {
		badArgument(l, 1, "coroutine expected")
	}
	return thread
}

func (c coroutines) create(l *state) *state {
	if fn, ok := l.Get(1).(*function); !ok || fn.IsG {
		badArgument(l, 1, "Lua function expected")
	}
	c.charge(l, minFrames)
	l.Options = threadOptions(minFrames) // a new thread takes its maker's
	c.rawCreate(l)
	thread := l.ToThread(-1)
	thread.SetContext(&c.watchdog)
	return thread
}

func (c coroutines) status(thread *state) string {
	switch {
	case thread.Dead:
		return "dead"
	case thread == c.coroutine:
		return "running"
	case thread.Parent != nil:
		return "normal"
	}
	return "suspended"
}

func (c coroutines) running(l *state) int {
	if c.coroutine == nil {
		return results(l, glua.LNil)
	}
	return results(l, c.coroutine)
}

func (c coroutines) resume(l *state) int {
	thread := threadArg(l)
	if status := c.status(thread); status != "suspended" {
		return results(l, glua.LFalse, text("cannot resume "+status+" coroutine"))
	}
	c.checkNesting(l)
	outer := c.coroutine
	c.coroutine = thread
	c.depth++
	defer func() {
		c.coroutine = outer
		c.depth--
	}()
	return c.rawResume(l)
}

func (c coroutines) wrap(l *state) int {
	thread := c.create(l)
	return results(l, l.NewFunction(func(l *state) int {
		l.Insert(thread, 1)
		n := c.resume(l)
		if l.Get(-n) == glua.LFalse {
			if message, ok := toString(l.Get(-1)); ok {
				raise(l, "%s", message)
			}
			l.Error(l.Get(-1), 0)
		}
		return n - 1
	}))
}
