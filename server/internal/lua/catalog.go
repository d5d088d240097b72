package lua

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
)

// Policy says what becomes of the libraries in a Catalog when more arrive.
type Policy int

// The policies of FUNCTION RESTORE.
const (
	Append  Policy = iota // a name that is taken is an error
	Replace               // a library takes the place of its namesake
	Flush                 // all the old libraries go
)

// Catalog holds the function libraries. A change that fails leaves it as it was.
type Catalog struct {
	log            *slog.Logger
	vm             *vm // made on first use
	loadingGlobals *table

	libraries map[string]*Library
	functions map[string]*Script // by name in lower case
	size      int
}

// NewCatalog returns an empty catalog whose functions write to the log.
func NewCatalog(log *slog.Logger) *Catalog {
	return &Catalog{log: log, libraries: map[string]*Library{}, functions: map[string]*Script{}}
}

// Load adds a library and returns its name.
func (c *Catalog) Load(source []byte, policy Policy) (string, error) {
	name, err := libraryName(source)
	if err != nil {
		return "", err
	}
	if policy == Append && c.libraries[name] != nil {
		return "", fmt.Errorf("Library '%s' already exists", name)
	}
	return name, c.Restore([][]byte{source}, policy)
}

// Restore adds libraries: all of them or none.
func (c *Catalog) Restore(sources [][]byte, policy Policy) error {
	draft := NewCatalog(c.log)
	if policy != Flush {
		*draft = *c
		draft.libraries, draft.functions = maps.Clone(c.libraries), maps.Clone(c.functions)
	}
	// All namesakes go first, since a function may have moved between libraries.
	names := make([]string, len(sources))
	for i, source := range sources {
		var err error
		if names[i], err = libraryName(source); err != nil {
			return err
		}
		if old := draft.libraries[names[i]]; old != nil && policy == Replace {
			draft.remove(old)
		}
	}
	for i, source := range sources {
		if err := draft.add(names[i], source); err != nil {
			return err
		}
	}
	*c = *draft
	return nil
}

func (c *Catalog) add(name string, source []byte) error {
	if c.libraries[name] != nil {
		return fmt.Errorf("Library %s already exists", name)
	}
	if c.vm == nil {
		c.vm = newVM(c.log)
		c.loadingGlobals = c.vm.loadingGlobals()
	}
	library, err := c.vm.loadLibrary(name, source, c.loadingGlobals)
	if err != nil {
		return err
	}
	for _, fn := range library.Functions {
		key := strings.ToLower(fn.Name)
		if c.functions[key] != nil {
			return fmt.Errorf("Function %s already exists", fn.Name)
		}
		c.functions[key] = fn
	}
	c.libraries[name] = library
	c.size += compiledSize(source)
	return nil
}

// Delete removes a library.
func (c *Catalog) Delete(name string) error {
	library := c.libraries[name]
	if library == nil {
		return errors.New("Library not found")
	}
	c.remove(library)
	return nil
}

func (c *Catalog) remove(library *Library) {
	for _, fn := range library.Functions {
		delete(c.functions, strings.ToLower(fn.Name))
	}
	delete(c.libraries, library.Name)
	c.size -= compiledSize(library.Source)
}

// Find returns the function with a name in any letter case, or nil.
func (c *Catalog) Find(name []byte) *Script {
	if fn := c.functions[string(name)]; fn != nil {
		return fn
	}
	return c.functions[strings.ToLower(string(name))]
}

// Libraries lists the libraries by name.
func (c *Catalog) Libraries() []*Library {
	return slices.SortedFunc(maps.Values(c.libraries), func(a, b *Library) int { return strings.Compare(a.Name, b.Name) })
}

// Counts returns the numbers of libraries and of functions.
func (c *Catalog) Counts() (libraries, functions int) { return len(c.libraries), len(c.functions) }

// Size estimates the bytes that the libraries occupy.
func (c *Catalog) Size() int { return c.size }
