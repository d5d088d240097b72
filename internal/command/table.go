package command

import (
	"fmt"
	"slices"
	"strings"
)

// Row declares a command. C is what its handler needs to run: each port has
// its own. The fields are those of Spec.
type Row[C any] struct {
	// Name is one lower-case word, also for a subcommand.
	Name     string
	Arity    int
	Flags    Flags
	ACL      Category
	Keys     []Keys
	Channels Channels
	// Run writes one reply, or writes nothing and returns the error to reply
	// with. A row with subcommands needs Run only if it may be called bare.
	Run func(C) error
	// Rows that share a name pool their subcommands, so that several packages
	// can add to one container. The first row gives the container's own fields.
	Subcommands []Row[C]
}

// Adapt lets rows written for one kind of call join a table of another.
func Adapt[To, From any](rows []Row[From], convert func(To) From) []Row[To] {
	adapted := make([]Row[To], len(rows))
	for i, row := range rows {
		adapted[i] = Row[To]{
			Name: row.Name, Arity: row.Arity, Flags: row.Flags, ACL: row.ACL, Keys: row.Keys, Channels: row.Channels,
			Subcommands: Adapt(row.Subcommands, convert),
		}
		if row.Run != nil {
			adapted[i].Run = func(call To) error { return row.Run(convert(call)) }
		}
	}
	return adapted
}

// Table is an Index together with the handlers.
type Table[C any] struct {
	Index
	handlers []func(C) error // by Spec.ID
}

// NewTable builds a table. It panics on a repeated name.
func NewTable[C any](families ...[]Row[C]) *Table[C] {
	t := &Table[C]{Index: Index{declared: map[string]*Spec{}, callable: map[string]*Spec{}}}
	for _, rows := range families {
		for _, row := range rows {
			t.add(row, nil)
		}
	}
	return t
}

func (t *Table[C]) add(row Row[C], parent *Spec) {
	name := row.Name
	if parent != nil {
		name = parent.Name + "|" + name
	}
	spec, known := t.declared[name]
	if known && len(row.Subcommands) == 0 {
		panic(fmt.Sprintf("command %q is declared twice", name))
	}
	if !known {
		spec = &Spec{
			Name: name, ID: len(t.specs), Arity: row.Arity, Flags: row.Flags,
			ACL: row.ACL.withImplied(row.Flags), Keys: row.Keys, Channels: row.Channels, Parent: parent,
		}
		t.specs = append(t.specs, spec)
		t.handlers = append(t.handlers, row.Run)
		t.declared[name] = spec
		if parent == nil {
			t.callable[name] = spec
		} else {
			parent.Subcommands = append(parent.Subcommands, spec)
		}
	}
	for _, sub := range row.Subcommands {
		t.add(sub, spec)
	}
}

// Run calls the handler of a spec that Lookup returned without an error.
func (t *Table[C]) Run(spec *Spec, call C) error { return t.handlers[spec.ID](call) }

// Index finds the specs of one port.
type Index struct {
	specs    []*Spec
	declared map[string]*Spec // by Spec.Name
	callable map[string]*Spec // top-level commands, after renaming
}

// All lists every command and subcommand in the order of their IDs.
func (x *Index) All() []*Spec { return x.specs }

// Named returns the spec declared under a name such as "get" or "config|get",
// in any letter case and whatever it was renamed to, or nil.
func (x *Index) Named(name string) *Spec { return x.declared[strings.ToLower(name)] }

// Rename makes a command answer to another name, or to none if that is empty.
// It must not run once the index is in use.
func (x *Index) Rename(from, to string) error {
	from, to = strings.ToLower(from), strings.ToLower(to)
	spec := x.callable[from]
	if spec == nil {
		return fmt.Errorf("no such command %q", from)
	}
	if other := x.callable[to]; other != nil && other != spec {
		return fmt.Errorf("the new name of %q belongs to another command", from)
	}
	delete(x.callable, from)
	if to != "" {
		x.callable[to] = spec
	}
	return nil
}

// Callable reports whether a command still answers to its own name.
func (x *Index) Callable(spec *Spec) bool {
	if spec.Parent != nil {
		spec = spec.Parent
	}
	return x.callable[spec.Name] == spec
}

// Lookup finds the command that args call and checks its arity. With an arity
// error it returns the spec as well.
func (x *Index) Lookup(args [][]byte) (*Spec, error) {
	var scratch [48]byte
	spec := x.callable[string(appendLower(scratch[:0], args[0]))]
	if spec == nil {
		return nil, unknownCommand(args)
	}
	return x.resolve(spec, args)
}

// LookupEffect is Lookup for a replication stream. A master spells the effects
// that it makes up, such as the DEL of an expired key, by their own names,
// whatever clients must call them.
func (x *Index) LookupEffect(args [][]byte) (*Spec, error) {
	spec, err := x.Lookup(args)
	if spec != nil {
		return spec, err
	}
	if own := x.Named(string(args[0])); own != nil && own.Parent == nil {
		if spec, err := x.resolve(own, args); spec != nil && (spec.Is(Write) || slices.Contains(streamCommands, spec.Name)) {
			return spec, err
		}
	}
	return nil, err
}

// streamCommands are what a master adds to its stream apart from writes.
var streamCommands = []string{"select", "multi", "exec", "ping", "publish", "replconf"}

// resolve goes on from a top-level command to its subcommand and arity.
func (x *Index) resolve(spec *Spec, args [][]byte) (*Spec, error) {
	if len(spec.Subcommands) > 0 && len(args) > 1 {
		var scratch [48]byte
		parent := spec
		name := append(append(scratch[:0], parent.Name...), '|')
		if spec = x.declared[string(appendLower(name, args[1]))]; spec == nil {
			return nil, fmt.Errorf("unknown subcommand '%.128s'. Try %s HELP.", args[1], strings.ToUpper(parent.Name))
		}
	}
	if !spec.Accepts(len(args)) {
		return spec, spec.ArityError()
	}
	return spec, nil
}

// ArityError is the reply to a call with the wrong number of words.
func (s *Spec) ArityError() error {
	return fmt.Errorf("wrong number of arguments for '%s' command", s.Name)
}

// maxName bounds the work spent on a word that can name no command.
const maxName = 1024

func appendLower(dst, word []byte) []byte {
	for _, b := range word[:min(len(word), maxName+1)] {
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		dst = append(dst, b)
	}
	return dst
}

func unknownCommand(args [][]byte) error {
	const shown = 128
	var quoted []byte
	for _, arg := range args[1:] {
		if len(quoted) >= shown {
			break
		}
		quoted = fmt.Appendf(quoted, "'%s' ", arg[:min(len(arg), shown-len(quoted))])
	}
	return fmt.Errorf("unknown command '%.128s', with args beginning with: %s", args[0], quoted)
}
