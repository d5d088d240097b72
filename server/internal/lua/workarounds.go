package lua

import (
	"slices"
	"strconv"

	glua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// Each function here steers clear of a fault in gopher-lua's compiler. The test
// with random programs shows whether a new version still needs it.

// throughTemporaries turns `a, t[k] = x, y` into
//
//	do local (0), (1), (2), (3) = t, k, x, y; (0)[(1)] = (3); a = (2) end
//
// gopher-lua stores into a local while other operands still need its old
// value, which breaks `a, b = b, a`, and `a = f(a)` for a last parameter.
func throughTemporaries(s *ast.AssignStmt) ast.Stmt {
	_, toField := s.Lhs[0].(*ast.AttrGetExpr)
	_, ofArithmetic := s.Rhs[0].(*ast.ArithmeticOpExpr)
	if len(s.Lhs) == 1 && len(s.Rhs) == 1 && (toField || ofArithmetic) {
		return s
	}
	declare := at(s, &ast.LocalAssignStmt{})
	temporary := func() ast.Expr {
		name := "(" + strconv.Itoa(len(declare.Names)) + ")"
		declare.Names = append(declare.Names, name)
		return at(s, &ast.IdentExpr{Value: name})
	}
	for _, target := range s.Lhs {
		if field, ok := target.(*ast.AttrGetExpr); ok {
			declare.Exprs = append(declare.Exprs, field.Object, field.Key)
			field.Object, field.Key = temporary(), temporary()
		}
	}
	declare.Exprs = append(declare.Exprs, s.Rhs...)
	var body []ast.Stmt
	for _, target := range s.Lhs {
		body = append(body, at(s, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{temporary()}}))
	}
	body = append(body, declare)
	slices.Reverse(body)
	return at(s, &ast.DoBlockStmt{Stmts: body})
}

// scopeAfterValue keeps `local f = function() f() end` from calling itself, by
// giving it a second value. gopher-lua takes it for `local function f`, which its
// parser marks only by a last line.
func scopeAfterValue(s *ast.LocalAssignStmt) {
	if len(s.Names) != 1 || len(s.Exprs) != 1 || s.LastLine() != 0 {
		return
	}
	if _, ok := s.Exprs[0].(*ast.FunctionExpr); ok {
		s.Exprs = append(s.Exprs, at(s, &ast.FalseExpr{}))
	}
}

// soundConstructor mends a table constructor. gopher-lua stores its plain items
// in batches, and goes wrong past the last batch that an instruction can number,
// and when a full one is followed by anything but a plain item. From there on the
// items get keys. It also takes the call in `{1, k = f()}` for more items.
func soundConstructor(e *ast.TableExpr) ast.Expr {
	const maxBatches = 511
	last := len(e.Fields) - 1
	plain := func(i int) bool { return e.Fields[i].Key == nil && (i < last || !hasManyValues(e.Fields[i].Value)) }
	index, keyed := 0, false
	indexExpr := func() ast.Expr { return at(e, &ast.NumberExpr{Value: strconv.Itoa(index)}) }
	for i, field := range e.Fields {
		if field.Key != nil {
			keepFirstValue(field.Value)
			continue
		}
		switch index++; {
		case plain(i):
			full := i < last && index%glua.FieldsPerFlush == 0
			if keyed = keyed || full && (!plain(i+1) || index == maxBatches*glua.FieldsPerFlush); keyed {
				field.Key = indexExpr()
				keepFirstValue(field.Value)
			}
		case keyed:
			e.Fields = e.Fields[:last]
			return call(e, spreadName, e, indexExpr(), field.Value)
		}
	}
	return e
}

// loop mends a loop, given how many closures the rewriter had seen before it.
func (r *rewriter) loop(loop ast.Stmt, body *[]ast.Stmt, closuresBefore int) ast.Stmt {
	// A jump back to another jump goes astray, so no body may start with one.
	*body = slices.Insert(*body, 0, local(loop, "(start)", at(loop, &ast.FalseExpr{})))
	if r.closures == closuresBefore {
		return loop
	}
	// A break does not close the upvalues of inner blocks. The end of a block
	// with an upvalue of its own closes them all.
	capture := at(loop, &ast.FunctionExpr{
		ParList: &ast.ParList{},
		Stmts:   []ast.Stmt{local(loop, "(copy)", at(loop, &ast.IdentExpr{Value: "(captured)"}))},
	})
	return at(loop, &ast.DoBlockStmt{Stmts: []ast.Stmt{
		local(loop, "(captured)", at(loop, &ast.FalseExpr{})), local(loop, "(closure)", capture), loop,
	}})
}

// testInside moves a condition into the body, since it too may start with a jump.
func testInside(s *ast.WhileStmt) ast.Stmt {
	leave := at(s, &ast.IfStmt{
		Condition: at(s.Condition, &ast.UnaryNotOpExpr{Expr: s.Condition}),
		Then:      []ast.Stmt{at(s, &ast.BreakStmt{})},
	})
	s.Condition, s.Stmts = at(s, &ast.TrueExpr{}), slices.Insert(s.Stmts, 0, ast.Stmt(leave))
	return s
}

// withThreeControls gives a generic for exactly its three values. Otherwise
// `for k, v in next, t` starts from whatever a register held.
func withThreeControls(s *ast.GenericForStmt) ast.Stmt {
	declare := at(s, &ast.LocalAssignStmt{Names: []string{"(next)", "(state)", "(key)"}, Exprs: s.Exprs})
	s.Exprs = nil
	for _, name := range declare.Names {
		s.Exprs = append(s.Exprs, at(s, &ast.IdentExpr{Value: name}))
	}
	return at(s, &ast.DoBlockStmt{Stmts: []ast.Stmt{declare, s}})
}

func local(where ast.Stmt, name string, initial ast.Expr) ast.Stmt {
	return at(where, &ast.LocalAssignStmt{Names: []string{name}, Exprs: []ast.Expr{initial}})
}
