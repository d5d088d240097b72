package hll

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// locate says which register an element belongs to and what value it calls for.
func locate(element []byte) (index int, rank uint8) {
	hash := murmur64A(element)
	return int(hash % registerCount), uint8(bits.TrailingZeros64(hash>>indexBits|1<<rankBits)) + 1
}

// murmur64A is MurmurHash64A with the seed that the format prescribes.
func murmur64A(data []byte) uint64 {
	const (
		seed       = 0xadc83b19
		multiplier = 0xc6a4a7935bd1e995
		shift      = 47
	)
	hash := seed ^ uint64(len(data))*multiplier
	for ; len(data) >= 8; data = data[8:] {
		word := binary.LittleEndian.Uint64(data) * multiplier
		hash = (hash ^ (word^word>>shift)*multiplier) * multiplier
	}
	if len(data) > 0 {
		var tail [8]byte
		copy(tail[:], data)
		hash = (hash ^ binary.LittleEndian.Uint64(tail[:])) * multiplier
	}
	hash = (hash ^ hash>>shift) * multiplier
	return hash ^ hash>>shift
}

// Estimate applies Ertl's improved estimator, which needs no bias table: sigma
// corrects for the registers that are still empty and tau for those that are full.
//
// Converting each product to float64 forbids a fused multiply-add, which would
// let a replica on another processor round differently.
func (r *Registers) Estimate() int64 {
	const m = registerCount
	var histogram [denseMask + 1]int
	for _, value := range r {
		histogram[value&denseMask]++
	}
	z := float64(m * tau(1-float64(histogram[rankBits+1])/m))
	for rank := rankBits; rank > 0; rank-- {
		z = (z + float64(histogram[rank])) / 2
	}
	z += float64(m * sigma(float64(histogram[0])/m))
	estimate := math.Round(m * m / (2 * math.Ln2) / z)
	if estimate >= math.MaxInt64 {
		return math.MaxInt64
	}
	return int64(estimate)
}

// sigma sums x + x^2 + 2x^4 + 4x^8 + ... until the terms no longer count.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	sum := x
	for weight, before := 1.0, -1.0; sum != before; weight *= 2 {
		x *= x
		before, sum = sum, sum+float64(x*weight)
	}
	return sum
}

// tau is a third of 1 - x - (1 - x^(1/2))^2/2 - (1 - x^(1/4))^2/4 - ...
func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	sum := 1 - x
	for weight, before := 0.5, -1.0; sum != before; weight /= 2 {
		x = math.Sqrt(x)
		before, sum = sum, sum-float64((1-x)*(1-x)*weight)
	}
	return sum / 3
}
