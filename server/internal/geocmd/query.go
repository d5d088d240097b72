package geocmd

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/command"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/engine"
)

var (
	errNoMember       = errors.New("could not decode requested zset member")
	errRadius         = errors.New("need numeric radius")
	errWidth          = errors.New("need numeric width")
	errHeight         = errors.New("need numeric height")
	errNegativeRadius = errors.New("radius cannot be negative")
	errNegativeBox    = errors.New("height or width cannot be negative")
	errCount          = errors.New("COUNT must be > 0")
	errAnyAlone       = errors.New("the ANY argument requires COUNT argument")
)

type order int

const (
	unordered     order = 0
	nearestFirst  order = 1
	farthestFirst order = -1
)

// query is a call of GEOSEARCH, GEORADIUS or one of their relatives.
type query struct {
	places *collection.SortedSet
	area   area
	unit   float64 // in metres

	order order
	count int64 // 0 is all
	// anyWillDo lets the search stop as soon as it has count places.
	anyWillDo bool

	withDist, withHash, withCoord bool

	stores, storesDist bool
	destination        []byte

	// The options of GEOSEARCH that have been given.
	fromMember, fromPoint, byRadius bool
}

// A dialect parses an option that only some of the commands have, and returns
// how many of the words after it that took.
type dialect func(option []byte, values [][]byte) (used int, err error)

func (q *query) parseOptions(words [][]byte, other dialect) (err error) {
	for len(words) > 0 {
		option, values, used := words[0], words[1:], 0
		switch {
		case resp.Is(option, "withdist"):
			q.withDist = true
		case resp.Is(option, "withhash"):
			q.withHash = true
		case resp.Is(option, "withcoord"):
			q.withCoord = true
		case resp.Is(option, "any"):
			q.anyWillDo = true
		case resp.Is(option, "asc"):
			q.order = nearestFirst
		case resp.Is(option, "desc"):
			q.order = farthestFirst
		case resp.Is(option, "count") && len(values) > 0:
			used, err = 1, q.parseCount(values[0])
		default:
			used, err = other(option, values)
		}
		if err != nil {
			return err
		}
		words = values[used:]
	}
	return nil
}

// parseRadiusOptions reads and checks what follows the unit of GEORADIUS.
func (q *query) parseRadiusOptions(spec *command.Spec, words [][]byte) error {
	err := q.parseOptions(words, func(option []byte, values [][]byte) (int, error) {
		storesDist := resp.Is(option, "storedist")
		if !storesDist && !resp.Is(option, "store") || len(values) == 0 || !spec.Is(command.Write) {
			return 0, engine.ErrSyntax
		}
		q.stores, q.storesDist, q.destination = true, storesDist, values[0]
		return 1, nil
	})
	return cmp.Or(err, q.checkStore("STORE option in GEORADIUS"), q.checkAny())
}

// parseSearchOptions reads and checks what follows the keys of GEOSEARCH. Redis
// quotes the command's name as it was sent.
func (q *query) parseSearchOptions(name []byte, words [][]byte) error {
	switch err := cmp.Or(q.parseOptions(words, q.parseSearchOption), q.checkStore("GEOSEARCHSTORE")); {
	case err != nil:
		return err
	case !q.fromMember && !q.fromPoint:
		return fmt.Errorf("exactly one of FROMMEMBER or FROMLONLAT can be specified for %s", name)
	case !q.byRadius && !q.area.box:
		return fmt.Errorf("exactly one of BYRADIUS and BYBOX can be specified for %s", name)
	}
	return q.checkAny()
}

func (q *query) parseSearchOption(option []byte, values [][]byte) (used int, err error) {
	switch {
	case resp.Is(option, "storedist") && q.stores:
		q.storesDist = true
		return 0, nil
	case resp.Is(option, "frommember") && len(values) >= 1 && !q.fromPoint:
		q.fromMember = true
		return 1, q.centreOn(values[0])
	case resp.Is(option, "fromlonlat") && len(values) >= 2 && !q.fromMember:
		q.fromPoint = true
		q.area.centre, err = parsePoint(values[0], values[1])
		return 2, err
	case resp.Is(option, "byradius") && len(values) >= 2 && !q.area.box:
		q.byRadius = true
		return 2, q.parseRadius(values[0], values[1])
	case resp.Is(option, "bybox") && len(values) >= 3 && !q.byRadius:
		return 3, q.parseBox(values[0], values[1], values[2])
	}
	return 0, engine.ErrSyntax
}

func (q *query) checkStore(subject string) error {
	if q.stores && (q.withDist || q.withHash || q.withCoord) {
		return fmt.Errorf("%s is not compatible with WITHDIST, WITHHASH and WITHCOORD options", subject)
	}
	return nil
}

func (q *query) checkAny() error {
	if q.anyWillDo && q.count == 0 {
		return errAnyAlone
	}
	return nil
}

func (q *query) parseCount(word []byte) (err error) {
	if q.count, err = engine.ParseInt(word); err == nil && q.count <= 0 {
		return errCount
	}
	return err
}

// centreOn takes any member for the centre of a key that does not exist.
func (q *query) centreOn(member []byte) error {
	score, found := q.places.Score(member)
	if !found && q.places.Len() > 0 {
		return errNoMember
	}
	q.area.centre = pointAt(score)
	return nil
}

func (q *query) parseRadius(radiusWord, unit []byte) (err error) {
	radius, ok := resp.ParseFloat(radiusWord)
	switch {
	case !ok:
		return errRadius
	case radius < 0:
		return errNegativeRadius
	}
	q.unit, err = parseUnit(unit)
	q.area.radius = radius * q.unit
	return err
}

func (q *query) parseBox(widthWord, heightWord, unit []byte) (err error) {
	width, widthOK := resp.ParseFloat(widthWord)
	height, heightOK := resp.ParseFloat(heightWord)
	switch {
	case !widthOK:
		return errWidth
	case !heightOK:
		return errHeight
	case width < 0 || height < 0:
		return errNegativeBox
	}
	q.unit, err = parseUnit(unit)
	q.area.box, q.area.width, q.area.height = true, width*q.unit, height*q.unit
	return err
}
