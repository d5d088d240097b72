package lua

import (
	"errors"
	"fmt"
	"strings"

	glua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"
)

// compile turns source into a function whose globals are the sandbox.
func (v *vm) compile(source, chunk string) (*function, error) {
	proto, err := translate(source, chunk)
	if err != nil {
		return nil, err
	}
	nameCalls(proto)
	// The outer function only binds the operators and returns the real one,
	// which as a main chunk has no table "arg" to build.
	proto.FunctionPrototypes[0].IsVarArg &^= glua.VarArgNeedsArg
	outer := v.root.NewFunctionFromProto(proto)
	outer.Env = v.env
	fn, _ := apply(v.root, outer, v.operators...).(*function)
	return fn, nil
}

func translate(source, chunk string) (proto *glua.FunctionProto, err error) {
	if len(source) > maxSource {
		return nil, fmt.Errorf("%s: source is longer than %d bytes", chunk, maxSource)
	}
	if err := checkNesting(source); err != nil {
		return nil, fmt.Errorf("%s: %w", chunk, err)
	}
	defer func() {
		// gopher-lua's compiler panics on some programs that its parser accepts.
		if problem := recover(); problem != nil {
			proto, err = nil, fmt.Errorf("%s: %v", chunk, problem)
		}
	}()
	body, err := parse.Parse(strings.NewReader(source), chunk)
	if err == nil {
		body, err = rewrite(body)
	}
	if err == nil {
		proto, err = glua.Compile(bindOperators(body), chunk)
	}
	if err != nil {
		return nil, syntaxError(err, source, chunk)
	}
	return proto, nil
}

// bindOperators puts the operators in scope:
//
//	local (..), (#), (for), ({...}) = ...; return function(...) body end
func bindOperators(body []ast.Stmt) []ast.Stmt {
	return []ast.Stmt{
		&ast.LocalAssignStmt{Names: operatorNames(), Exprs: []ast.Expr{&ast.Comma3Expr{}}},
		&ast.ReturnStmt{Exprs: []ast.Expr{&ast.FunctionExpr{ParList: &ast.ParList{HasVargs: true}, Stmts: body}}},
	}
}

// syntaxError words an error in Lua's form, "chunk:line: problem near 'token'".
func syntaxError(err error, source, chunk string) error {
	var parsing *parse.Error
	var compiling *glua.CompileError
	switch {
	case errors.As(err, &parsing):
		line, token := parsing.Pos.Line, parsing.Token
		if line == parse.EOF {
			line, token = 1+strings.Count(source, "\n"), "<eof>"
		}
		return fmt.Errorf("%s:%d: %s near '%.80s'", chunk, line, parsing.Message, token)
	case errors.As(err, &compiling):
		return fmt.Errorf("%s:%d: %s", chunk, compiling.Line, compiling.Message)
	}
	return fmt.Errorf("%s: %w", chunk, err)
}

// nameCalls adds to the recorded name of each call the kind of variable that
// held the function, as in "field rep", for the sake of error messages.
func nameCalls(proto *glua.FunctionProto) {
	for i, call := range proto.DbgCalls {
		proto.DbgCalls[i].Name = "?"
		if kind := calleeKind(proto.Code, call.Pc); kind != "" && call.Name != "?" {
			proto.DbgCalls[i].Name = kind + " " + call.Name
		}
	}
	for _, inner := range proto.FunctionPrototypes {
		nameCalls(inner)
	}
}

// calleeKind looks for the instruction that loaded the function called at pc.
func calleeKind(code []uint32, pc int) string {
	register := func(instruction uint32) uint32 { return instruction >> 18 & 0xff }
	for at := pc - 1; at >= 0; at-- {
		if register(code[at]) != register(code[pc]) {
			continue
		}
		switch int(code[at] >> 26) {
		case glua.OP_GETGLOBAL:
			return "global"
		case glua.OP_GETTABLE, glua.OP_GETTABLEKS:
			return "field"
		case glua.OP_SELF:
			return "method"
		case glua.OP_GETUPVAL:
			return "upvalue"
		case glua.OP_MOVE, glua.OP_MOVEN:
			return "local"
		case glua.OP_CALL:
			return ""
		}
	}
	return ""
}
