package geocmd

import (
	"cmp"
	"slices"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/zsetcmd"
)

func georadius(c *engine.Call) (err error) {
	var q query
	if q.places, err = view(c, c.Args[1]); err != nil {
		return err
	}
	if q.area.centre, err = parsePoint(c.Args[2], c.Args[3]); err != nil {
		return err
	}
	if err := cmp.Or(q.parseRadius(c.Args[4], c.Args[5]), q.parseRadiusOptions(c.Spec, c.Args[6:])); err != nil {
		return err
	}
	q.answer(c, "georadiusstore")
	return nil
}

func georadiusbymember(c *engine.Call) (err error) {
	var q query
	if q.places, err = view(c, c.Args[1]); err != nil {
		return err
	}
	if q.places.Len() > 0 { // otherwise Redis overlooks even a malformed radius
		err = cmp.Or(q.centreOn(c.Args[2]), q.parseRadius(c.Args[3], c.Args[4]))
	}
	if err := cmp.Or(err, q.parseRadiusOptions(c.Spec, c.Args[5:])); err != nil {
		return err
	}
	q.answer(c, "georadiusstore")
	return nil
}

func geosearch(c *engine.Call) error { return search(c, query{}, c.Args[1:]) }

func geosearchstore(c *engine.Call) error {
	return search(c, query{stores: true, destination: c.Args[1]}, c.Args[2:])
}

// search takes the words from the source key on.
func search(c *engine.Call, q query, words [][]byte) (err error) {
	if q.places, err = view(c, words[0]); err != nil {
		return err
	}
	if err := q.parseSearchOptions(c.Args[0], words[1:]); err != nil {
		return err
	}
	q.answer(c, "geosearchstore")
	return nil
}

// hit is a place inside the area.
type hit struct {
	collection.Scored
	metres float64
}

func (q *query) answer(c *engine.Call, storeEvent string) {
	hits := q.find()
	if q.order == unordered && q.count > 0 && !q.anyWillDo {
		q.order = nearestFirst
	}
	if q.order != unordered {
		slices.SortStableFunc(hits, func(a, b hit) int { return int(q.order) * cmp.Compare(a.metres, b.metres) })
	}
	if q.count > 0 {
		hits = hits[:min(q.count, int64(len(hits)))]
	}
	if q.stores {
		q.store(c, hits, storeEvent)
	} else {
		q.write(c.Out, hits)
	}
}

func (q *query) find() (hits []hit) {
	below := func(bound uint64) int {
		return q.places.CountWhile(func(_ []byte, score float64) bool { return score < float64(bound) })
	}
	// Starting around the centre gives ANY nearer places.
	ranges, centre := q.area.cover(), q.area.centre.score()
	first := max(slices.IndexFunc(ranges, func(r scoreRange) bool { return centre < r.high }), 0)
	for i := range ranges {
		r := ranges[(first+i)%len(ranges)]
		for member, score := range q.places.Range(below(r.low), below(r.high)) {
			if metres, inside := q.area.locate(pointAt(score)); inside {
				hits = append(hits, hit{collection.Scored{Member: member, Score: score}, metres})
			}
			if q.anyWillDo && int64(len(hits)) == q.count {
				return hits
			}
		}
	}
	return hits
}

func (q *query) write(out *resp.Writer, hits []hit) {
	fields := 1
	for _, wanted := range [...]bool{q.withDist, q.withHash, q.withCoord} {
		if wanted {
			fields++
		}
	}
	out.Array(len(hits))
	for _, h := range hits {
		if fields > 1 {
			out.Array(fields)
		}
		out.Bulk(h.Member)
		if q.withDist {
			writeDistance(out, h.metres/q.unit)
		}
		if q.withHash {
			out.Int(int64(h.Score))
		}
		if q.withCoord {
			writePoint(out, pointAt(h.Score))
		}
	}
}

func (q *query) store(c *engine.Call, hits []hit, event string) {
	items, pairs := make([]collection.Scored, len(hits)), make([][]byte, 0, 2*len(hits))
	for i, h := range hits {
		if items[i] = h.Scored; q.storesDist {
			items[i].Score = h.metres / q.unit
		}
		pairs = append(pairs, resp.AppendFloat(nil, items[i].Score), h.Member)
	}
	collcmd.PropagateReplacement(c, "ZADD", q.destination, pairs)
	zsetcmd.Store(c, q.destination, items, event)
}
