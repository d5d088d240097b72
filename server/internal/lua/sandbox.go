package lua

import (
	"maps"
	"slices"

	glua "github.com/yuin/gopher-lua"
)

const readOnlyMessage = "Attempt to modify a readonly table"

// openSandbox builds the globals. They start empty, so that a script can reach
// only what is named here.
func (v *vm) openSandbox() {
	v.globals = v.strict(v.baseLibrary())
	v.env = v.freeze(v.globals)
	v.globals.RawSetString("_G", v.env)
	v.globals.RawSetString("_VERSION", text(glua.LuaVersion))

	stringLibrary := v.stringLibrary()
	for name, library := range map[string]*table{
		"bit": v.bitLibrary(), "cjson": v.jsonLibrary(), "cmsgpack": v.msgpackLibrary(),
		"coroutine": v.coroutineLibrary(), "math": v.mathLibrary(), "redis": v.redisLibrary(),
		"string": stringLibrary, "struct": v.structLibrary(), "table": v.tableLibrary(),
	} {
		v.globals.RawSetString(name, v.freeze(library))
	}

	v.root.SetMetatable(glua.LNil, v.scalarMetatable())
	v.root.SetMetatable(glua.LTrue, v.scalarMetatable())
	meta := v.scalarMetatable()
	meta.RawSetString("__index", stringLibrary)
	meta.RawSetString("__metatable", v.freeze(wrap(v.root, "__index", v.globals.RawGetString("string"))))
	v.root.SetMetatable(text(""), meta)
}

func (v *vm) library(members functions) *table {
	t := v.root.CreateTable(0, len(members))
	v.extend(t, members)
	return t
}

func (v *vm) extend(t *table, members functions) {
	for _, name := range slices.Sorted(maps.Keys(members)) {
		t.RawSetString(name, v.root.NewFunction(members[name]))
	}
}

// strict makes it an error to read a field that the table lacks.
func (v *vm) strict(t *table) *table {
	t.Metatable = v.library(functions{"__index": func(l *state) int {
		name, ok := toString(l.Get(2))
		if !ok {
			raise(l, "Second argument to luaProtectedTableError must be a string or number")
		}
		raise(l, "Script attempted to access nonexistent global variable '%s'", name)
		return 0
	}})
	return t
}

// freeze returns a read-only view of a table. The view is itself empty, so the
// builtins that bypass metatables must go through readable and writable.
func (v *vm) freeze(content *table) *table {
	view, shown := v.view(content), v.view(v.root.CreateTable(0, 0))
	metatableOf(view).RawSetString("__metatable", shown)
	metatableOf(shown).RawSetString("__metatable", shown)
	return view
}

func (v *vm) view(content *table) *table {
	view := v.root.CreateTable(0, 0)
	view.Metatable = v.library(functions{"__newindex": func(l *state) int {
		raise(l, readOnlyMessage)
		return 0
	}})
	v.show(view, content)
	return view
}

// show sets what is behind a view.
func (v *vm) show(view, content *table) {
	metatableOf(view).RawSetString("__index", content)
	v.frozen[view] = content
}

func metatableOf(t *table) *table {
	meta, _ := t.Metatable.(*table)
	return meta
}

// content returns what is behind a view, and any other table as it is.
func (v *vm) content(t *table) *table {
	if t.Metatable != glua.LNil {
		if content := v.frozen[t]; content != nil {
			return content
		}
	}
	return t
}

// readable is tableArg for a builtin that reads without metamethods.
func (v *vm) readable(l *state, n int) *table { return v.content(tableArg(l, n)) }

// writable returns the first argument of a builtin that writes without metamethods.
func (v *vm) writable(l *state) *table {
	t := tableArg(l, 1)
	if v.content(t) != t {
		l.Error(text(readOnlyMessage), 0)
	}
	return t
}

// borrow returns one of gopher-lua's own libraries, for its sound functions.
func (v *vm) borrow(open builtin) *table {
	library, _ := apply(v.root, v.root.NewFunction(open)).(*table)
	return library
}
