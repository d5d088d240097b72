package rdb

import (
	"errors"
	"math"

	"github.com/picket-ha/picket/internal/collection"
	"github.com/picket-ha/picket/internal/resp"
)

var (
	errDuplicate = errors.New("an element appears twice")
	errScore     = errors.New("a score is not a number")
)

// value reads a value of the given type. It returns a collection, which may be
// empty, or else a string that is valid until the next read.
func (d *decoder) value(code byte) ([]byte, collection.Value) {
	switch code {
	case typeString:
		return d.string(&d.first), nil
	case typeList, typeListZiplist, typeListZiplists, typeListListpacks:
		return nil, d.list(code)
	case typeSet, typeSetIntset, typeSetListpack:
		return nil, d.set(code)
	case typeHash, typeHashZipmap, typeHashZiplist, typeHashListpack:
		return nil, d.hash(code)
	case typeSortedSetText, typeSortedSet, typeSortedSetZiplist, typeSortedSetListpack:
		return nil, d.sortedSet(code)
	case typeStream1, typeStream2, typeStream3:
		return nil, d.stream(code)
	default:
		d.fail(unsupported(code))
		return nil, nil
	}
}

// isEmpty reports whether v is a collection that no key may hold. Old versions
// of Redis sometimes saved one.
func isEmpty(v collection.Value) bool {
	return v != nil && v.Len() == 0 && v.Kind() != collection.KindStream
}

// A sequence reads the elements of a collection alike, whether they follow one
// another in the input or are packed in one string.
type sequence struct {
	d      *decoder
	left   uint64
	packed unpacker // if its d is set
}

func (d *decoder) sequence(code byte) sequence {
	switch code {
	case typeListZiplist, typeHashZiplist, typeSortedSetZiplist:
		return sequence{d: d, packed: d.unpack(ziplist)}
	case typeSetListpack, typeHashListpack, typeSortedSetListpack:
		return sequence{d: d, packed: d.unpack(listpack)}
	case typeHashZipmap:
		return sequence{d: d, packed: d.unpack(zipmap)}
	case typeSetIntset:
		return sequence{d: d, packed: d.unpack(intset)}
	default:
		return sequence{d: d, left: d.length()}
	}
}

// more reports whether another member, or pair, follows.
func (s *sequence) more() bool {
	if s.packed.d != nil {
		return s.packed.more()
	}
	return s.d.more(&s.left)
}

func (s *sequence) next(buf *[]byte) []byte {
	if s.packed.d != nil {
		return s.packed.next().bytes(buf)
	}
	return s.d.string(buf)
}

func (d *decoder) list(code byte) *collection.List {
	// Each node of a list of listpacks says whether it is one long element.
	const plainNode, packedNode = 1, 2
	list := new(collection.List)
	pushAll := func(s sequence) {
		for s.more() {
			list.Push(collection.Right, s.next(&d.first))
		}
	}
	if code == typeList || code == typeListZiplist {
		pushAll(d.sequence(code))
		return list
	}
	for nodes := d.length(); d.more(&nodes); {
		if code == typeListZiplists {
			pushAll(d.sequence(typeListZiplist))
			continue
		}
		switch node := d.length(); node {
		case plainNode:
			pushAll(sequence{d: d, left: 1})
		case packedNode:
			pushAll(sequence{d: d, packed: d.unpack(listpack)})
		default:
			d.failf("unknown list node format %d", node)
		}
	}
	return list
}

func (d *decoder) set(code byte) *collection.Set {
	set := new(collection.Set)
	for s := d.sequence(code); s.more(); {
		if !set.Add(s.next(&d.first), d.limits) {
			d.fail(errDuplicate)
		}
	}
	return set
}

func (d *decoder) hash(code byte) *collection.Hash {
	hash := new(collection.Hash)
	for s := d.sequence(code); s.more(); {
		if !hash.Set(s.next(&d.first), s.next(&d.second), d.limits) {
			d.fail(errDuplicate)
		}
	}
	return hash
}

func (d *decoder) sortedSet(code byte) *collection.SortedSet {
	set := new(collection.SortedSet)
	for s := d.sequence(code); s.more(); {
		member := s.next(&d.first)
		var score float64
		switch code {
		case typeSortedSet:
			score = math.Float64frombits(d.littleEndian(8))
		case typeSortedSetText:
			score = d.textScore()
		default:
			score = parseScore(s.next(&d.second))
		}
		if math.IsNaN(score) {
			d.fail(errScore)
		} else if _, found := set.Set(member, score, d.limits); found {
			d.fail(errDuplicate)
		}
	}
	return set
}

// textScore reads a score as versions before 8 wrote it: text after a length
// byte, whose three highest values stand for scores themselves.
func (d *decoder) textScore() float64 {
	switch length := d.byte(); length {
	case 253:
		return math.NaN()
	case 254:
		return math.Inf(1)
	case 255:
		return math.Inf(-1)
	default:
		d.second = d.raw(d.second, uint64(length))
		return parseScore(d.second)
	}
}

// parseScore returns NaN for text that is no number.
func parseScore(text []byte) float64 {
	if score, ok := resp.ParseFloat(text); ok {
		return score
	}
	return math.NaN()
}
