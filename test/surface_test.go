package test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/picket-ha/picket/internal/testkit"
)

func TestSurfaceOfCommands(t *testing.T) {
	t.Parallel()
	var names []string
	agent := testkit.PicketSentinel(t).Client()
	for port, c := range map[string]*testkit.Client{"node": testkit.PicketServer(t).Client(), "agent": agent} {
		for _, name := range c.Call("COMMAND", "LIST").Items {
			names = append(names, port+" "+string(name.Text))
		}
	}
	// COMMAND lists only those that Redis has.
	for _, line := range agent.Call("SENTINEL", "HELP").Items[1:] {
		if name := regexp.MustCompile(`^[A-Z-]+`).Find(line.Text); name != nil {
			names = append(names, "agent sentinel|"+strings.ToLower(string(name)))
		}
	}
	testkit.KeepsPromise(t, "commands", names)
}

func TestSurfaceOfRoutes(t *testing.T) {
	t.Parallel()
	addr := testkit.Addr(testkit.Port(t))
	testkit.PicketServer(t, "http-addr "+addr)
	testkit.Until(t, "it serves HTTP", func() bool { return testkit.Listening(addr) })
	for _, route := range testkit.Promised(t, "routes") {
		if code, body, err := fetch("http://" + addr + route); code != http.StatusOK && code != unavailable {
			t.Errorf("%s gives %d, %v: %s", route, code, err, body)
		}
	}
}

func TestSurfaceOfGoPackages(t *testing.T) {
	t.Parallel()
	paths, _ := filepath.Glob(filepath.Join(testkit.Root(t), "*", "*.go"))
	var names []string
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		ast.FileExports(file)
		for _, name := range exports(file) {
			// Only this module can call Wire.
			if !strings.HasPrefix(name, "Wire ") {
				names = append(names, file.Name.Name+"."+name)
			}
		}
	}
	testkit.KeepsPromise(t, "go", names)
}

// exports spells each name of a file, with its type where the source gives one.
func exports(file *ast.File) (names []string) {
	var owner string
	ast.Inspect(file, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.FuncDecl:
			name := n.Name.Name
			if n.Recv != nil {
				name = strings.TrimPrefix(types.ExprString(n.Recv.List[0].Type), "*") + "." + name
			}
			if token.IsExported(name) {
				names = append(names, name+" "+types.ExprString(n.Type))
			}
			return false
		case *ast.ValueSpec:
			for _, name := range n.Names {
				names = append(names, name.Name)
			}
			return false
		case *ast.TypeSpec:
			owner = n.Name.Name
			names = append(names, owner)
		case *ast.Field:
			if n.Names == nil {
				names = append(names, owner+" embeds "+types.ExprString(n.Type))
			}
			for _, name := range n.Names {
				names = append(names, owner+"."+name.Name+" "+types.ExprString(n.Type))
			}
			return false
		}
		return true
	})
	return names
}
