package geocmd

import (
	"cmp"
	"math"
	"slices"
)

// earthRadius is the one that Redis uses, in metres.
const earthRadius = 6372797.560856

func radians(degrees float64) float64 { return degrees * (math.Pi / 180) }
func degrees(radians float64) float64 { return radians / (math.Pi / 180) }

// distance is the length in metres of the great circle's arc between two points.
func distance(a, b point) float64 {
	east := math.Sin((radians(b.longitude) - radians(a.longitude)) / 2)
	if east == 0 {
		return meridianDistance(a, b)
	}
	north := math.Sin((radians(b.latitude) - radians(a.latitude)) / 2)
	haversine := north*north + math.Cos(radians(a.latitude))*math.Cos(radians(b.latitude))*east*east
	return 2 * earthRadius * math.Asin(min(math.Sqrt(haversine), 1))
}

func meridianDistance(a, b point) float64 {
	return earthRadius * math.Abs(radians(b.latitude)-radians(a.latitude))
}

// area is a circle or a box around a centre. Lengths are in metres.
type area struct {
	centre        point
	box           bool
	radius        float64
	width, height float64
}

// locate returns the distance of a point from the centre, if it is in the area.
// A box has its width at the latitude of the point.
func (a area) locate(p point) (metres float64, inside bool) {
	if !a.box {
		metres = distance(a.centre, p)
		return metres, metres <= a.radius
	}
	if meridianDistance(a.centre, p) > a.height/2 || distance(p, point{a.centre.longitude, p.latitude}) > a.width/2 {
		return 0, false
	}
	return distance(a.centre, p), true
}

// reach returns how many degrees the area extends from its centre at most.
func (a area) reach() (east, north float64) {
	if !a.box {
		arc := a.radius / earthRadius
		if arc+radians(math.Abs(a.centre.latitude)) >= math.Pi/2 {
			return 180, degrees(arc) // the circle holds a pole
		}
		return degrees(math.Asin(min(math.Sin(arc)/math.Cos(radians(a.centre.latitude)), 1))), degrees(arc)
	}
	north = degrees(a.height / 2 / earthRadius)
	narrowest := math.Cos(radians(min(math.Abs(a.centre.latitude)+north, maxLatitude)))
	sine := math.Sin(min(a.width/4/earthRadius, math.Pi/2)) / narrowest
	return degrees(2 * math.Asin(min(sine, 1))), north
}

// scoreRange holds the scores from low up to, but not including, high.
type scoreRange struct{ low, high uint64 }

// maxCells bounds the cells that cover an area. More would fit it more closely,
// but each costs a search of the sorted set.
const maxCells = 12

// cover returns ascending, disjoint ranges that hold the score of every point in
// the area, and few others.
func (a area) cover() []scoreRange {
	const cellDegrees = 2 * maxLongitude / (1 << gridBits) // a margin for rounding
	east, north := a.reach()
	east, north = east+cellDegrees, north+cellDegrees
	columns := []span{spanAround(a.centre.longitude, east, maxLongitude)}
	if math.Abs(a.centre.longitude)+east >= maxLongitude {
		beyond := a.centre.longitude - math.Copysign(360, a.centre.longitude)
		columns = append(columns, spanAround(beyond, east, maxLongitude))
	}
	rows := spanAround(a.centre.latitude, north, maxLatitude)

	var ranges []scoreRange
	for _, columns := range columns {
		ranges = appendCells(ranges, columns, rows)
	}
	slices.SortFunc(ranges, func(a, b scoreRange) int { return cmp.Compare(a.low, b.low) })
	merged := ranges[:1]
	for _, r := range ranges[1:] {
		if last := &merged[len(merged)-1]; r.low <= last.high {
			last.high = max(last.high, r.high)
		} else {
			merged = append(merged, r)
		}
	}
	return merged
}

// span is a run of columns or rows, both ends included.
type span struct{ first, last uint32 }

func spanAround(centre, reach, limit float64) span {
	index := func(degrees float64) uint32 { return gridIndex(min(max(degrees, -limit), limit), limit) }
	return span{index(centre - reach), index(centre + reach)}
}

func (s span) coarser() span { return span{s.first / 2, s.last / 2} }
func (s span) len() uint64   { return uint64(s.last-s.first) + 1 }

// appendCells covers a rectangle with the finest cells of which it needs at most maxCells.
func appendCells(ranges []scoreRange, columns, rows span) []scoreRange {
	shift := 0
	for ; columns.len()*rows.len() > maxCells; shift += 2 {
		columns, rows = columns.coarser(), rows.coarser()
	}
	for column := columns.first; column <= columns.last; column++ {
		for row := rows.first; row <= rows.last; row++ {
			cell := interleave(column, row)
			ranges = append(ranges, scoreRange{cell << shift, (cell + 1) << shift})
		}
	}
	return ranges
}
