package lua

import (
	"errors"
	"strconv"
	"strings"

	"github.com/yuin/gopher-lua/ast"
)

// Operators that gopher-lua gets wrong become calls to those in operators.go,
// under names that no script can spell.
const (
	concatName = "(..)"
	lengthName = "(#)"
	boundName  = "(for)"
	spreadName = "({...})"

	// maxOperands keeps a long chain of ".." within the registers of a function.
	maxOperands = 32
)

// operatorNames is in the order of vm.operators.
func operatorNames() []string { return []string{concatName, lengthName, boundName, spreadName} }

// rewriter adapts a syntax tree so that gopher-lua gives it Lua 5.1's meaning.
// It also bounds the depth of the tree, over which the compiler recurses.
type rewriter struct {
	closures int // function expressions seen so far
	depth    int
	tooDeep  bool
}

func rewrite(body []ast.Stmt) ([]ast.Stmt, error) {
	var r rewriter
	r.block(body)
	if r.tooDeep {
		return nil, errors.New("chunk has too many syntax levels")
	}
	return body, nil
}

func (r *rewriter) descend() bool {
	r.depth++
	r.tooDeep = r.tooDeep || r.depth > maxDepth
	return !r.tooDeep
}

func (r *rewriter) ascend() { r.depth-- }

func (r *rewriter) block(body []ast.Stmt) {
	defer r.ascend()
	if r.descend() {
		for i := range body {
			body[i] = r.statement(body[i])
		}
	}
}

func (r *rewriter) statement(stmt ast.Stmt) ast.Stmt {
	closures := r.closures
	switch s := stmt.(type) {
	case *ast.AssignStmt:
		r.list(s.Lhs)
		r.list(s.Rhs)
		return throughTemporaries(s)
	case *ast.LocalAssignStmt:
		r.list(s.Exprs)
		scopeAfterValue(s)
	case *ast.FuncCallStmt:
		r.each(&s.Expr)
	case *ast.DoBlockStmt:
		r.block(s.Stmts)
	case *ast.WhileStmt:
		r.each(&s.Condition)
		r.block(s.Stmts)
		return r.loop(testInside(s), &s.Stmts, closures)
	case *ast.RepeatStmt:
		r.each(&s.Condition)
		r.block(s.Stmts)
		return r.loop(s, &s.Stmts, closures)
	case *ast.IfStmt:
		r.each(&s.Condition)
		r.block(s.Then)
		r.block(s.Else)
	case *ast.NumberForStmt:
		r.each(&s.Init, &s.Limit, &s.Step)
		s.Init, s.Limit, s.Step = coerced(s.Init, "initial value"), coerced(s.Limit, "limit"), coerced(s.Step, "step")
		r.block(s.Stmts)
		return r.loop(s, &s.Stmts, closures)
	case *ast.GenericForStmt:
		r.list(s.Exprs)
		r.block(s.Stmts)
		return r.loop(withThreeControls(s), &s.Stmts, closures)
	case *ast.FuncDefStmt:
		r.each(&s.Name.Func, &s.Name.Receiver)
		r.expression(s.Func)
	case *ast.ReturnStmt:
		r.list(s.Exprs)
	}
	return stmt
}

func (r *rewriter) list(exprs []ast.Expr) {
	for i := range exprs {
		r.each(&exprs[i])
	}
}

func (r *rewriter) each(exprs ...*ast.Expr) {
	defer r.ascend()
	if r.descend() {
		for _, expr := range exprs {
			*expr = r.expression(*expr)
		}
	}
}

func (r *rewriter) expression(expr ast.Expr) ast.Expr {
	switch e := expr.(type) {
	case *ast.NumberExpr:
		// gopher-lua would read 010 as octal.
		if f, ok := parseNumber(e.Value); ok && strings.HasPrefix(e.Value, "0") {
			e.Value = strconv.FormatFloat(f, 'g', -1, 64)
		}
	case *ast.StringConcatOpExpr:
		operands := chain(e)
		r.list(operands)
		return callOperator(e, concatName, operands...)
	case *ast.UnaryLenOpExpr:
		r.each(&e.Expr)
		return callOperator(e, lengthName, e.Expr)
	case *ast.AttrGetExpr:
		r.each(&e.Object, &e.Key)
	case *ast.TableExpr:
		for _, field := range e.Fields {
			r.each(&field.Key, &field.Value)
		}
		return soundConstructor(e)
	case *ast.FuncCallExpr:
		r.each(&e.Func, &e.Receiver)
		r.list(e.Args)
	case *ast.LogicalOpExpr:
		r.each(&e.Lhs, &e.Rhs)
	case *ast.RelationalOpExpr:
		r.each(&e.Lhs, &e.Rhs)
	case *ast.ArithmeticOpExpr:
		r.each(&e.Lhs, &e.Rhs)
	case *ast.UnaryMinusOpExpr:
		r.each(&e.Expr)
	case *ast.UnaryNotOpExpr:
		r.each(&e.Expr)
	case *ast.FunctionExpr:
		r.closures++
		r.block(e.Stmts)
	}
	return expr
}

// chain lists the operands of a .. b .. c, which nests to the right.
func chain(e *ast.StringConcatOpExpr) []ast.Expr {
	operands := []ast.Expr{e.Lhs}
	for {
		next, ok := e.Rhs.(*ast.StringConcatOpExpr)
		if !ok || len(operands) == maxOperands {
			return append(operands, e.Rhs)
		}
		e, operands = next, append(operands, next.Lhs)
	}
}

// coerced lets a bound of a numeric for be a string, as in `for i = 1, ARGV[1]`.
func coerced(bound ast.Expr, role string) ast.Expr {
	if _, literal := bound.(*ast.NumberExpr); literal || bound == nil {
		return bound
	}
	return callOperator(bound, boundName, bound, at(bound, &ast.StringExpr{Value: role}))
}

func callOperator(where ast.Expr, name string, operands ...ast.Expr) ast.Expr {
	keepFirstValue(operands[len(operands)-1])
	return call(where, name, operands...)
}

func call(where ast.Expr, name string, args ...ast.Expr) ast.Expr {
	return at(where, &ast.FuncCallExpr{Func: at(where, &ast.IdentExpr{Value: name}), Args: args, AdjustRet: true})
}

// keepFirstValue is a pair of parentheses.
func keepFirstValue(expr ast.Expr) {
	switch e := expr.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = true
	case *ast.Comma3Expr:
		e.AdjustRet = true
	}
}

func hasManyValues(expr ast.Expr) bool {
	switch e := expr.(type) {
	case *ast.FuncCallExpr:
		return !e.AdjustRet
	case *ast.Comma3Expr:
		return !e.AdjustRet
	}
	return false
}

// at gives a new node the lines of an old one.
func at[N ast.PositionHolder](where ast.PositionHolder, node N) N {
	node.SetLine(where.Line())
	node.SetLastLine(where.LastLine())
	return node
}
