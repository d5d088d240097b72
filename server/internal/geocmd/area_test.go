package geocmd

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// The figures are those of Redis 7.0.15.
func TestKnownPlaces(t *testing.T) {
	palermo, catania := point{13.361389, 38.115556}, point{15.087269, 37.502669}
	if got := palermo.score(); got != 3479099956230698 {
		t.Errorf("score = %d", got)
	}
	palermo, catania = pointAt(float64(palermo.score())), pointAt(float64(catania.score()))
	if want := (point{13.36138933897018433, 38.11555639549629859}); palermo != want {
		t.Errorf("stored as %v, want %v", palermo, want)
	}
	if got := palermo.geohash(); got != "sqc8b49rny0" {
		t.Errorf("geohash = %s", got)
	}
	if got := distance(palermo, catania); math.Abs(got-166274.1516) > 0.00005 {
		t.Errorf("distance = %f", got)
	}
}

func TestCoverMissesNoPoint(t *testing.T) {
	angle := func(limit float64) *rapid.Generator[float64] {
		return rapid.Map(rapid.IntRange(0, 1e6), func(n int) float64 { return limit * (float64(n)/5e5 - 1) })
	}
	rapid.Check(t, func(t *rapid.T) {
		centre := point{angle(maxLongitude).Draw(t, "longitude"), angle(maxLatitude).Draw(t, "latitude")}
		for range 50 {
			scale := math.Pow(10, -float64(rapid.IntRange(0, 7).Draw(t, "scale")))
			score := point{
				math.Remainder(centre.longitude+scale*angle(180).Draw(t, "east"), 360),
				min(max(centre.latitude+scale*angle(180).Draw(t, "north"), -maxLatitude), maxLatitude),
			}.score()
			p := pointAt(float64(score))
			// The smallest areas that hold the point are the hardest to cover.
			for _, a := range []area{
				{centre: centre, radius: distance(centre, p)},
				{
					centre: centre, box: true,
					width: 2 * distance(p, point{centre.longitude, p.latitude}), height: 2 * meridianDistance(centre, p),
				},
			} {
				if _, inside := a.locate(p); !inside {
					t.Fatalf("%+v does not hold %v", a, p)
				}
				if !slices.ContainsFunc(a.cover(), func(r scoreRange) bool { return r.low <= score && score < r.high }) {
					t.Fatalf("the cover of %+v misses %v", a, p)
				}
			}
		}
	})
}
