package lua

import (
	"fmt"
	"math"
	"math/bits"
)

// bitLibrary is LuaBitOp: operands wrap to 32 bits, and results are signed.
func (v *vm) bitLibrary() *table {
	return v.library(functions{
		"tobit":   func(l *state) int { return bitResult(l, bitArg(l, 1)) },
		"bnot":    func(l *state) int { return bitResult(l, ^bitArg(l, 1)) },
		"bswap":   func(l *state) int { return bitResult(l, bits.ReverseBytes32(bitArg(l, 1))) },
		"band":    bitFold(func(a, b uint32) uint32 { return a & b }),
		"bor":     bitFold(func(a, b uint32) uint32 { return a | b }),
		"bxor":    bitFold(func(a, b uint32) uint32 { return a ^ b }),
		"lshift":  bitShift(func(x uint32, n int) uint32 { return x << n }),
		"rshift":  bitShift(func(x uint32, n int) uint32 { return x >> n }),
		"arshift": bitShift(func(x uint32, n int) uint32 { return uint32(int32(x) >> n) }),
		"rol":     bitShift(bits.RotateLeft32),
		"ror":     bitShift(func(x uint32, n int) uint32 { return bits.RotateLeft32(x, -n) }),
		"tohex":   toHex,
	})
}

func bitArg(l *state, n int) uint32 {
	return uint32(truncate(math.Mod(math.RoundToEven(numberArg(l, n)), 1<<32)))
}

func bitResult(l *state, x uint32) int { return results(l, number(int32(x))) }

func bitFold(op func(a, b uint32) uint32) builtin {
	return func(l *state) int {
		x := bitArg(l, 1)
		for n := 2; n <= l.GetTop(); n++ {
			x = op(x, bitArg(l, n))
		}
		return bitResult(l, x)
	}
}

func bitShift(op func(x uint32, n int) uint32) builtin {
	return func(l *state) int { return bitResult(l, op(bitArg(l, 1), int(bitArg(l, 2)&31))) }
}

// toHex prints the last digits of a number, in capitals if their count is negative.
func toHex(l *state) int {
	x, digits, format := bitArg(l, 1), 8, "%08x"
	if l.GetTop() > 1 {
		digits = int(int32(bitArg(l, 2)))
	}
	if digits < 0 {
		digits, format = -digits, "%08X"
	}
	return results(l, text(fmt.Sprintf(format, x)[8-min(digits, 8):]))
}
