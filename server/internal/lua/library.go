package lua

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	glua "github.com/yuin/gopher-lua"

	"github.com/picket-ha/picket/internal/resp"
)

// loadPolls allows a library's top level about half a second. It counts work
// and not time, so that what a master has loaded its replicas can load too.
const loadPolls = 5000

const nameRule = "Library names can only contain letters, numbers, or underscores(_) and must be at least one character long"

// Library is the result of one FUNCTION LOAD. It does not change.
type Library struct {
	Name      string
	Source    []byte
	Functions []*Script
}

// libraryName reads the first line of a library: #!lua name=...
func libraryName(source []byte) (string, error) {
	if !bytes.HasPrefix(source, []byte(shebang)) {
		return "", errors.New("Missing library metadata")
	}
	line, _, found := bytes.Cut(source, []byte("\n"))
	words, err := resp.SplitArgs(line)
	if !found || err != nil {
		return "", errors.New("Invalid library metadata")
	}
	const option = "name="
	var names []string
	for _, word := range words[1:] {
		if !resp.Is(word[:min(len(word), len(option))], option) {
			return "", fmt.Errorf("Invalid metadata value given: %.128s", word)
		}
		names = append(names, string(word[len(option):]))
	}
	switch engine := words[0][len(shebang):]; {
	case len(names) == 0:
		return "", errors.New("Library name was not given")
	case len(names) > 1:
		return "", errors.New("Invalid metadata value, name argument was given multiple times")
	case !validName(names[0]):
		return "", errors.New(nameRule)
	case !resp.Is(engine, "lua"):
		return "", fmt.Errorf("Engine '%.128s' not found", engine)
	}
	return names[0], nil
}

func validName(name string) bool {
	return name != "" && !slices.ContainsFunc([]byte(name), func(c byte) bool {
		return !isLetter(c) && !isDigit(c) && c != '_'
	})
}

// loader is the Host of a library's top level, which cannot call commands.
type loader struct {
	watchdog *watchdog
	polls    int
}

func (*loader) Call([][]byte, Mode) resp.Value {
	return resp.Value{Kind: resp.Failure, Text: []byte("ERR commands are not allowed while a library loads")}
}

func (*loader) Permits([][]byte) (allowed, known bool) { return false, false }

func (h *loader) Poll() error {
	if h.watchdog.due() {
		h.polls++
	}
	if h.polls > loadPolls {
		return errors.New("FUNCTION LOAD timeout")
	}
	return nil
}

// loadingGlobals is all that the top level of a library can see.
func (v *vm) loadingGlobals() *table {
	redis := v.commonRedisLibrary()
	v.extend(redis, functions{"register_function": v.registerFunction})
	return v.strict(wrap(v.root, "redis", v.freeze(v.strict(redis))))
}

// loadLibrary runs the top level of a library, which registers its functions.
func (v *vm) loadLibrary(name string, source []byte, globals *table) (*Library, error) {
	body, err := v.compile(withoutShebang(source), "user_function")
	if err != nil {
		return nil, fmt.Errorf("Error compiling function: %w", err)
	}
	library := &Library{Name: name, Source: bytes.Clone(source)}
	v.loading = library
	v.show(v.env, globals)
	v.watch(&loader{watchdog: &v.watchdog})
	_, thrown := v.run(body)
	v.show(v.env, v.globals)
	v.loading = nil

	if thrown != nil {
		return nil, fmt.Errorf("Error registering functions: %s", v.replyFor(thrown))
	}
	if len(library.Functions) == 0 {
		return nil, errors.New("No functions registered")
	}
	return library, nil
}

func (v *vm) registerFunction(l *state) int {
	if v.loading == nil {
		refuse(l, "redis.register_function can only be called on FUNCTION LOAD command")
	}
	script := &Script{vm: v, library: v.loading}
	switch l.GetTop() {
	case 1:
		script.setNamed(l)
	case 2:
		script.Name = registeredString(l, l.Get(1), "first argument to")
		script.body = registeredFunction(l, l.Get(2), "second argument to")
	default:
		refuse(l, "wrong number of arguments to redis.register_function")
	}
	if !validName(script.Name) {
		refuse(l, nameRule)
	}
	v.charge(l, len(v.loading.Functions))
	if slices.ContainsFunc(v.loading.Functions, func(other *Script) bool { return strings.EqualFold(other.Name, script.Name) }) {
		refuse(l, "Function already exists in the library")
	}
	v.loading.Functions = append(v.loading.Functions, script)
	return 0
}

// setNamed reads the form redis.register_function{function_name=..., callback=...}.
func (s *Script) setNamed(l *state) {
	options, ok := l.Get(1).(*table)
	if !ok {
		refuse(l, "calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).")
	}
	named := false
	for key, option := range entries(options) {
		name, ok := toString(key)
		if !ok {
			refuse(l, "unknown argument type given to redis.register_function")
		}
		switch strings.ToLower(name) {
		case "function_name":
			s.Name, named = registeredString(l, option, "function_name argument given to"), true
		case "description":
			s.Description = []byte(registeredString(l, option, "description argument given to"))
		case "callback":
			s.body = registeredFunction(l, option, "callback argument given to")
		case "flags":
			s.Flags = registeredFlags(l, option)
		default:
			refuse(l, "unknown argument given to redis.register_function")
		}
	}
	if !named {
		refuse(l, "redis.register_function must get a function name argument")
	}
	if s.body == nil {
		refuse(l, "redis.register_function must get a callback argument")
	}
}

func registeredString(l *state, v value, which string) string {
	s, ok := toString(v)
	if !ok {
		refuse(l, which+" redis.register_function must be a string")
	}
	return s
}

func registeredFunction(l *state, v value, which string) *function {
	fn, ok := v.(*function)
	if !ok {
		refuse(l, which+" redis.register_function must be a function")
	}
	return fn
}

func registeredFlags(l *state, v value) (flags Flags) {
	list, ok := v.(*table)
	if !ok {
		refuse(l, "flags argument to redis.register_function must be a table representing function flags")
	}
	for i := 1; item(list, i) != glua.LNil; i++ {
		name, _ := toString(item(list, i))
		flag, ok := flagNamed(strings.ToLower(name))
		if !ok {
			refuse(l, "unknown flag given")
		}
		flags |= flag
	}
	return flags
}
