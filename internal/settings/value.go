package settings

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/picket-ha/picket/internal/resp"
)

// value binds the syntax of a directive to the field that it sets. Its errors
// are worded as Redis words them, since CONFIG SET passes them on.
type value struct {
	set func(args []string) error
	// get spells the field as CONFIG GET does.
	get func() string
	// list is set if the value is several words, which get joins with spaces.
	list bool
}

var errArity = errors.New("wrong number of arguments")

// word makes a value that takes exactly one argument.
func word(set func(string) error, get func() string) value {
	return value{get: get, set: func(args []string) error {
		switch {
		case len(args) > 1 && strings.HasPrefix(args[1], "#"):
			return fmt.Errorf("%w: a comment must have a line of its own", errArity)
		case len(args) != 1:
			return errArity
		}
		return set(args[0])
	}}
}

func boolean(field *bool) value {
	return word(func(s string) error {
		if !strings.EqualFold(s, "yes") && !strings.EqualFold(s, "no") {
			return errors.New("argument must be 'yes' or 'no'")
		}
		*field = strings.EqualFold(s, "yes")
		return nil
	}, func() string {
		if *field {
			return "yes"
		}
		return "no"
	})
}

func text(field *string) value { return checked(field, func(string) error { return nil }) }

func checked(field *string, check func(string) error) value {
	return word(func(s string) error {
		if err := check(s); err != nil {
			return err
		}
		*field = s
		return nil
	}, func() string { return *field })
}

func choice[T ~string](field *T, choices ...T) value {
	return word(func(s string) error {
		chosen := T(strings.ToLower(s))
		if !slices.Contains(choices, chosen) {
			return notOneOf(choices...)
		}
		*field = chosen
		return nil
	}, func() string { return string(*field) })
}

func notOneOf[T ~string](choices ...T) error {
	names := make([]string, len(choices))
	for i, name := range choices {
		names[i] = string(name)
	}
	return fmt.Errorf("argument(s) must be one of the following: %s", strings.Join(names, ", "))
}

// number makes a value for a field that counts in multiples of unit.
func number[T ~int | ~int64](field *T, unit T, lowest, highest int64, parse func(string) (int64, error)) value {
	highest = min(highest, math.MaxInt64/int64(unit))
	return word(func(s string) error {
		n, err := parse(s)
		if err != nil {
			return err
		}
		if n < lowest || n > highest {
			return fmt.Errorf("argument must be between %d and %d inclusive", lowest, highest)
		}
		*field = T(n) * unit
		return nil
	}, func() string { return strconv.FormatInt(int64(*field/unit), 10) })
}

func integer(field *int, lowest, highest int64) value {
	return number(field, 1, lowest, highest, parseInteger)
}

func port(field *int) value { return integer(field, 0, math.MaxUint16) }

func duration(field *time.Duration, unit time.Duration, lowest, highest int64) value {
	return number(field, unit, lowest, highest, parseInteger)
}

func seconds(field *time.Duration, lowest int64) value {
	return duration(field, time.Second, lowest, math.MaxInt32)
}

func size[T ~int | ~int64](field *T, lowest int64) value {
	return number(field, 1, lowest, math.MaxInt64, ParseSize)
}

func parseInteger(s string) (int64, error) {
	n, ok := resp.ParseInt([]byte(s))
	if !ok {
		return 0, errors.New("argument couldn't be parsed into an integer")
	}
	return n, nil
}

var sizeUnits = map[string]int64{"": 1, "b": 1, "k": 1e3, "kb": 1 << 10, "m": 1e6, "mb": 1 << 20, "g": 1e9, "gb": 1 << 30}

// ParseSize reads a number of bytes such as 100, 1k (1000) or 1kb (1024).
func ParseSize(s string) (int64, error) {
	suffix := strings.TrimLeft(s, "0123456789")
	unit, known := sizeUnits[strings.ToLower(suffix)]
	n, err := strconv.ParseInt(strings.TrimSuffix(s, suffix), 10, 64)
	if !known || err != nil || n > math.MaxInt64/unit {
		return 0, errors.New("argument must be a memory value")
	}
	return n * unit, nil
}
