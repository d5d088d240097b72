package hll

import (
	"encoding/binary"
	"fmt"
	"math"
)

// SelfTest counts a fixed series of elements in both encodings, and checks
// that they agree and stay within six standard errors of the truth.
func SelfTest() error {
	const elements, maxSparse = 100_000, 3000
	tolerance := 6 * 1.04 / math.Sqrt(registerCount)
	growing, fixed := New(), New().Dense()
	var element [8]byte
	for n, checkpoint := 1, 1; n <= elements; n++ {
		binary.LittleEndian.PutUint64(element[:], uint64(n))
		growing, _ = growing.Add(element[:], maxSparse)
		fixed, _ = fixed.Add(element[:], maxSparse)
		if n < checkpoint {
			continue
		}
		checkpoint *= 10
		estimate := fixed.Estimate()
		if other := growing.Estimate(); other != estimate {
			return fmt.Errorf("the encodings estimate %d elements as %d and %d", n, other, estimate)
		}
		if math.Abs(float64(estimate-int64(n))) > math.Ceil(tolerance*float64(n)) {
			return fmt.Errorf("%d elements are estimated as %d", n, estimate)
		}
	}
	return nil
}
