package geocmd

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
	"github.com/picket-ha/picket/server/internal/collcmd"
	"github.com/picket-ha/picket/server/internal/engine"
	"github.com/picket-ha/picket/server/internal/zsetcmd"
)

var (
	errUnit = errors.New("unsupported unit provided. please use M, KM, FT, MI")

	wordZadd = []byte("ZADD")
)

// parseUnit returns the metres in a unit of length.
func parseUnit(word []byte) (float64, error) {
	switch {
	case resp.Is(word, "m"):
		return 1, nil
	case resp.Is(word, "km"):
		return 1000, nil
	case resp.Is(word, "ft"):
		return 0.3048, nil
	case resp.Is(word, "mi"):
		return 1609.34, nil
	}
	return 0, errUnit
}

func parsePoint(longitude, latitude []byte) (p point, err error) {
	if p.longitude, err = engine.ParseFloat(longitude); err != nil {
		return p, err
	}
	if p.latitude, err = engine.ParseFloat(latitude); err != nil || p.valid() {
		return p, err
	}
	spell := func(degrees float64) []byte {
		if math.IsInf(degrees, 0) {
			return resp.AppendFloat(nil, degrees)
		}
		return strconv.AppendFloat(nil, degrees, 'f', 6, 64)
	}
	return p, fmt.Errorf("invalid longitude,latitude pair %s,%s", spell(p.longitude), spell(p.latitude))
}

// writePoint writes two doubles, each with up to 17 decimals.
func writePoint(out *resp.Writer, p point) {
	out.Array(2)
	for _, degrees := range [...]float64{p.longitude, p.latitude} {
		var buf [32]byte
		double := strconv.AppendFloat(append(buf[:0], byte(resp.Double)), degrees, 'f', 17, 64)
		double = bytes.TrimSuffix(bytes.TrimRight(double, "0"), []byte("."))
		if out.RESP3 {
			out.Raw(append(double, "\r\n"...))
		} else {
			out.Bulk(double[1:])
		}
	}
}

// writeDistance writes a string in both protocols, as Redis does.
func writeDistance(out *resp.Writer, distance float64) {
	var buf [32]byte
	out.Bulk(strconv.AppendFloat(buf[:0], distance, 'f', 4, 64))
}

func view(c *engine.Call, key []byte) (*collection.SortedSet, error) {
	return collcmd.View[collection.SortedSet](c, key)
}

func geoadd(c *engine.Call) error {
	var nx, xx bool
	places := c.Args[2:]
	for ; len(places) > 0; places = places[1:] {
		isNX, isXX := resp.Is(places[0], "nx"), resp.Is(places[0], "xx")
		if !isNX && !isXX && !resp.Is(places[0], "ch") {
			break
		}
		nx, xx = nx || isNX, xx || isXX
	}
	if len(places)%3 != 0 || nx && xx {
		return engine.ErrSyntax
	}
	zadd := append(make([][]byte, 0, len(c.Args)), wordZadd)
	zadd = append(zadd, c.Args[1:len(c.Args)-len(places)]...)
	for place := range slices.Chunk(places, 3) {
		p, err := parsePoint(place[0], place[1])
		if err != nil {
			return err
		}
		zadd = append(zadd, engine.IntWord(int64(p.score())), place[2])
	}
	before := c.Engine.Changes()
	err := zsetcmd.Add(c, zadd[1], zadd[2:])
	if c.Engine.Changes() != before {
		c.Propagate(zadd...)
	}
	return err
}

func geopos(c *engine.Call) error { return describeEach(c, writePoint, (*resp.Writer).NullArray) }

func geohash(c *engine.Call) error {
	return describeEach(c, func(out *resp.Writer, p point) { out.BulkString(p.geohash()) }, (*resp.Writer).Null)
}

// describeEach replies with one item for each member that the command names.
func describeEach(c *engine.Call, present func(*resp.Writer, point), absent func(*resp.Writer)) error {
	z, err := view(c, c.Args[1])
	if err != nil {
		return err
	}
	c.Out.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		if score, found := z.Score(member); found {
			present(c.Out, pointAt(score))
		} else {
			absent(c.Out)
		}
	}
	return nil
}

func geodist(c *engine.Call) (err error) {
	unit := 1.0
	if len(c.Args) > 5 {
		return engine.ErrSyntax
	}
	if len(c.Args) == 5 {
		if unit, err = parseUnit(c.Args[4]); err != nil {
			return err
		}
	}
	z, err := view(c, c.Args[1])
	if err != nil {
		return err
	}
	a, foundA := z.Score(c.Args[2])
	b, foundB := z.Score(c.Args[3])
	if foundA && foundB {
		writeDistance(c.Out, distance(pointAt(a), pointAt(b))/unit)
	} else {
		c.Out.Null()
	}
	return nil
}
