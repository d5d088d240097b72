package lua

import "math"

func (v *vm) mathLibrary() *table {
	members := functions{
		"atan2": dyadic(math.Atan2), "fmod": dyadic(math.Mod), "mod": dyadic(math.Mod), "pow": dyadic(math.Pow),
		"max": extreme(func(a, b float64) bool { return a > b }),
		"min": extreme(func(a, b float64) bool { return a < b }),
		"frexp": func(l *state) int {
			fraction, exponent := math.Frexp(numberArg(l, 1))
			return results(l, number(fraction), number(exponent))
		},
		"ldexp": func(l *state) int { return results(l, number(math.Ldexp(numberArg(l, 1), intArg(l, 2)))) },
		"modf": func(l *state) int {
			whole, fraction := math.Modf(numberArg(l, 1))
			return results(l, number(whole), number(fraction))
		},
		"random": v.mathRandom,
		"randomseed": func(l *state) int {
			v.random.Seed(uint64(intArg(l, 1)), 0)
			return 0
		},
	}
	for name, fn := range map[string]func(float64) float64{
		"abs": math.Abs, "acos": math.Acos, "asin": math.Asin, "atan": math.Atan, "ceil": math.Ceil,
		"cos": math.Cos, "cosh": math.Cosh, "exp": math.Exp, "floor": math.Floor, "log": math.Log, "log10": log10,
		"sin": math.Sin, "sinh": math.Sinh, "sqrt": math.Sqrt, "tan": math.Tan, "tanh": math.Tanh,
		"deg": func(x float64) float64 { return x / (math.Pi / 180) },
		"rad": func(x float64) float64 { return x * (math.Pi / 180) },
	} {
		members[name] = func(l *state) int { return results(l, number(fn(numberArg(l, 1)))) }
	}
	library := v.library(members)
	library.RawSetString("pi", number(math.Pi))
	library.RawSetString("huge", number(math.Inf(1)))
	return library
}

// log10 is exact for powers of ten, as C's is: scripts count digits with it.
func log10(x float64) float64 {
	log := math.Log10(x)
	if whole := math.Round(log); x > 0 && math.Pow10(int(whole)) == x {
		return whole
	}
	return log
}

func dyadic(fn func(a, b float64) float64) builtin {
	return func(l *state) int { return results(l, number(fn(numberArg(l, 1), numberArg(l, 2)))) }
}

func extreme(beats func(a, b float64) bool) builtin {
	return func(l *state) int {
		best := numberArg(l, 1)
		for n := 2; n <= l.GetTop(); n++ {
			if f := numberArg(l, n); beats(f, best) {
				best = f
			}
		}
		return results(l, number(best))
	}
}

func (v *vm) mathRandom(l *state) int {
	fraction := float64(v.random.Uint64()>>11) / (1 << 53)
	low, count := 1, l.GetTop()
	switch count {
	case 0:
		return results(l, number(fraction))
	case 1:
	case 2:
		low = intArg(l, 1)
	default:
		raise(l, "wrong number of arguments")
	}
	high := intArg(l, count)
	if low > high {
		badArgument(l, count, "interval is empty")
	}
	return results(l, number(math.Floor(fraction*float64(high-low+1))+float64(low)))
}
