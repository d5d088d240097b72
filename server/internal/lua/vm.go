package lua

import (
	"errors"
	"log/slog"
	"math/rand/v2"

	glua "github.com/yuin/gopher-lua"
)

const (
	minFrames   = 256 // the stack of a coroutine, or of a deeply nested pcall
	keptThreads = 4
)

// vm is one Lua universe: all scripts share one, and all libraries another.
type vm struct {
	log *slog.Logger
	watchdog

	root       *state
	threads    []*state // for protected calls, by depth
	depth      int      // protected calls and coroutines under way
	coroutine  *state   // the one that is running, or nil
	trampoline *function
	operators  []value // see operatorNames

	env      *table            // the read-only view of globals that scripts get
	globals  *table            // what is behind env
	frozen   map[*table]*table // read-only views, and what is behind each
	null     *glua.LUserData   // cjson.null
	random   *rand.PCG
	thrownAt location

	mode    Mode
	argText []byte
	args    [][]byte
	loading *Library // set while a library's top level runs
}

func newVM(log *slog.Logger) *vm {
	v := &vm{
		log:    log,
		root:   glua.NewState(threadOptions(1)),
		frozen: map[*table]*table{},
		random: rand.NewPCG(rand.Uint64(), rand.Uint64()),
	}
	v.watchdog = newWatchdog()
	v.trampoline = v.root.NewFunction(v.bounce)
	v.null = v.root.NewUserData()
	for _, operator := range []builtin{v.concat, lengthOperator, loopBound, spread} {
		v.operators = append(v.operators, v.root.NewFunction(operator))
	}
	v.openSandbox()
	return v
}

func threadOptions(frames int) glua.Options {
	return glua.Options{
		SkipOpenLibs: true, CallStackSize: frames,
		RegistrySize: 128, RegistryGrowStep: 4096, RegistryMaxSize: 1 << 18,
	}
}

// enter returns an empty thread for a protected call; leave must follow.
//
// Each protected call has a thread to itself because gopher-lua answers an
// error by closing every upvalue of the thread. On a shared one, a caught error
// would part the caller's locals from the closures that use them.
func (v *vm) enter() *state {
	for len(v.threads) <= v.depth {
		// Frames can nest on Go's stack too, so their sum must stay small.
		v.root.Options = threadOptions(max(maxFrames>>len(v.threads), minFrames))
		thread, _ := v.root.NewThread()
		thread.SetContext(&v.watchdog)
		v.threads = append(v.threads, thread)
	}
	thread := v.threads[v.depth]
	v.depth++
	thread.SetTop(0)
	thread.Push(v.trampoline)
	return thread
}

func (v *vm) leave() {
	v.depth--
	if v.depth == 0 && len(v.threads) > keptThreads {
		clear(v.threads[keptThreads:])
		v.threads = v.threads[:keptThreads]
	}
}

// protect calls the function pushed on a thread from enter, with the values
// pushed after it. It leaves the results on the thread, or returns what was thrown.
func (v *vm) protect(thread *state) (thrown value) {
	var failure *glua.ApiError
	if !errors.As(thread.PCall(thread.GetTop()-1, glua.MultRet, nil), &failure) {
		return nil
	}
	if failure.Type == glua.ApiErrorPanic {
		// A Go panic has left upvalues open, so the thread cannot serve again.
		v.threads = v.threads[:v.depth-1]
		v.log.Error("A script met an internal error", "error", failure.Object.String())
	}
	return failure.Object
}

// bounce is the first frame of a protected call. PCall installs a handler that
// forgets where an error arose and builds a costly traceback; this replaces it.
func (v *vm) bounce(l *state) int {
	l.Panic = v.throw
	l.Call(l.GetTop()-1, glua.MultRet)
	return l.GetTop()
}

func (v *vm) throw(l *state) {
	if v.thrownAt = locate(l, 0); v.thrownAt.line == 0 {
		v.thrownAt = locate(l, 1)
	}
	panic(&glua.ApiError{Type: glua.ApiErrorRun, Object: l.Get(-1), StackTrace: "omitted"})
}

// run calls a function from outside Lua and returns its first result. The
// watchdog must have been started.
func (v *vm) run(fn value, args ...value) (result, thrown value) {
	v.mode, v.thrownAt = Mode{}, location{}
	thread := v.enter()
	defer v.leave()
	thread.Push(fn)
	for _, arg := range args {
		thread.Push(arg)
	}
	thrown = v.protect(thread)
	result = thread.Get(1)
	thread.SetTop(0)
	return result, thrown
}

func (v *vm) checkNesting(l *state) {
	if v.depth >= maxNesting {
		raise(l, "C stack overflow")
	}
}
