package geocmd

import "math"

// A member's score is its cell in a grid of 2^26 by 2^26 over the part of the
// earth that the Mercator projection covers. The bits of column and row are
// interleaved, so that every cell of a coarser grid is one range of scores.
const (
	gridBits     = 26
	maxLongitude = 180.0
	maxLatitude  = 85.05112878
)

// point is a place, in degrees.
type point struct{ longitude, latitude float64 }

func (p point) valid() bool {
	return math.Abs(p.longitude) <= maxLongitude && math.Abs(p.latitude) <= maxLatitude
}

// score returns the 52 bits that stand for a valid point. On the eastern and
// northern borders it has more, as in Redis.
func (p point) score() uint64 {
	return interleave(gridIndex(p.longitude, maxLongitude), gridIndex(p.latitude, maxLatitude))
}

// pointAt returns the centre of the cell that a score stands for.
func pointAt(score float64) point {
	bits := uint64(int64(score))
	return point{gridCentre(evenBits(bits>>1), maxLongitude), gridCentre(evenBits(bits), maxLatitude)}
}

// geohash spells a point in the standard way, whose grid reaches the poles.
// Only ten letters carry information.
func (p point) geohash() string {
	const alphabet = "0123456789bcdefghjkmnpqrstuvwxyz"
	bits := interleave(gridIndex(p.longitude, maxLongitude), gridIndex(p.latitude, 90))
	letters := []byte("00000000000")
	for i := range 10 {
		letters[i] = alphabet[bits>>(2*gridBits-5*(i+1))&31]
	}
	return string(letters)
}

// gridIndex returns the column or row of an angle between -limit and limit.
func gridIndex(degrees, limit float64) uint32 {
	return uint32((degrees + limit) / (2 * limit) * (1 << gridBits))
}

func gridCentre(index uint32, limit float64) float64 {
	// The conversion forbids a fused multiply-add, which would make the last
	// digit depend on the processor.
	edge := func(index float64) float64 { return float64(index/(1<<gridBits)*(2*limit)) - limit }
	return min((edge(float64(index))+edge(float64(index)+1))/2, limit)
}

// interleave puts the column in the odd bits and the row in the even ones.
func interleave(column, row uint32) uint64 { return spread(column)<<1 | spread(row) }

// spread moves bit i to bit 2i.
func spread(n uint32) uint64 {
	x := uint64(n)
	x = (x | x<<16) & 0x0000ffff0000ffff
	x = (x | x<<8) & 0x00ff00ff00ff00ff
	x = (x | x<<4) & 0x0f0f0f0f0f0f0f0f
	x = (x | x<<2) & 0x3333333333333333
	return (x | x<<1) & 0x5555555555555555
}

// evenBits undoes spread.
func evenBits(x uint64) uint32 {
	x &= 0x5555555555555555
	x = (x | x>>1) & 0x3333333333333333
	x = (x | x>>2) & 0x0f0f0f0f0f0f0f0f
	x = (x | x>>4) & 0x00ff00ff00ff00ff
	x = (x | x>>8) & 0x0000ffff0000ffff
	return uint32(x | x>>16)
}
