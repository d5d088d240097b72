package lua

import (
	"errors"
	"strings"

	"github.com/yuin/gopher-lua/parse"
)

// maxOpen is well above the maxDepth that is enforced after parsing. It only has
// to keep the parser's stack small, which takes hundreds of bytes a token.
const maxOpen = 20 * maxDepth

// checkNesting counts the constructs that the parser would have to keep open:
// brackets, blocks, and operators that bind to the right.
func checkNesting(source string) error {
	if len(source) <= maxOpen {
		return nil
	}
	scanner, lexer := parse.NewScanner(strings.NewReader(source), ""), new(parse.Lexer)
	levels := []int{0} // the count just inside each open bracket or block
	open := 0
	for open <= maxOpen {
		token, err := scanner.Scan(lexer)
		if err != nil || token.Type == parse.EOF {
			break // the parser meets the same error, and reports it
		}
		switch token.Type {
		case '(', '{', '[', parse.TDo, parse.TIf, parse.TFunction, parse.TRepeat:
			open++
			levels = append(levels, open)
		case ')', '}', ']', parse.TEnd, parse.TUntil:
			if last := len(levels) - 1; last > 0 {
				open, levels = levels[last]-1, levels[:last]
			}
		case '^', '-', '#', parse.TNot, parse.T2Comma:
			open++
		case ',', '=', parse.TThen:
			open = levels[len(levels)-1]
		}
	}
	if open > maxOpen {
		return errors.New("chunk has too many syntax levels")
	}
	return nil
}
