package decimal

import (
	"errors"
	"testing"
)

func sum(a, b string) (string, error) {
	x, errX := Parse([]byte(a))
	y, errY := Parse([]byte(b))
	if err := errors.Join(errX, errY); err != nil {
		return "", err
	}
	text, err := AppendSum(nil, x, y)
	return string(text), err
}

func TestSumsPrintAsInRedis(t *testing.T) {
	for _, test := range []struct{ a, b, want string }{
		{"0.1", "0.2", "0.3"},
		{"10.50", "0.1", "10.6"},
		{"5.0e3", "2.0E2", "5200"},
		{"1000", "0.1", "1000.09999999999999998"},
		{"0", "1e30", "1000000000000000000024696061952"},
		{"9223372036854775807", "1", "9223372036854775808"},
		{"0x10", "0X.8p-1", "16.25"},
		{"+.5", "5.", "5.5"},
		{"-0", "-0", "0"},
		{"0e12", "0x0p12", "0"},
		{"0", "-1e-18", "0"},
		{"0", "1e-4940", "0"},
	} {
		if got, err := sum(test.a, test.b); got != test.want || err != nil {
			t.Errorf("%s + %s = %q, %v; want %s", test.a, test.b, got, err, test.want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, text := range []string{
		"", " 1", "1 ", "1\x002", ".", "-", "1e", "0x", "nan", "1_0", "0b1", "1p3", "1.2e4932", "1e-4951", "1e999999999",
		"1e-2000000000",
	} {
		if _, err := Parse([]byte(text)); !errors.Is(err, ErrInvalid) {
			t.Errorf("Parse(%q) gave %v", text, err)
		}
	}
	for _, pair := range [][2]string{{"1", "inf"}, {"-Infinity", "+inf"}, {"1e4932", "1e4932"}} {
		if _, err := sum(pair[0], pair[1]); !errors.Is(err, ErrNotFinite) {
			t.Errorf("the sum of %q gave %v", pair, err)
		}
	}
}

func FuzzSumCanBeReadBack(f *testing.F) {
	f.Add("1.5", "-0x1p-3")
	f.Add("1e4931", "inf")
	f.Fuzz(func(t *testing.T, a, b string) {
		if text, err := sum(a, b); err == nil {
			if _, err := Parse([]byte(text)); err != nil {
				t.Fatalf("%q + %q = %q: %v", a, b, text, err)
			}
		}
	})
}
