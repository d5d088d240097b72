package lua

import (
	"math"

	glua "github.com/yuin/gopher-lua"
)

// The first bytes of MessagePack's types. Where a type comes in several sizes,
// that of the next larger size follows.
const (
	packFixMap    = 0x80
	packFixArray  = 0x90
	packFixString = 0xa0
	packNil       = 0xc0
	packFalse     = 0xc2
	packTrue      = 0xc3
	packFloat32   = 0xca
	packFloat64   = 0xcb
	packUint8     = 0xcc
	packInt8      = 0xd0
	packString8   = 0xd9
	packArray16   = 0xdc
	packMap16     = 0xde
	packNegative  = 0xe0

	// packDepth is where cmsgpack writes nil for a table, so that cycles end.
	packDepth = 16
)

func (v *vm) msgpackLibrary() *table {
	library := v.library(functions{
		"pack":   v.msgpackPack,
		"unpack": func(l *state) int { return results(l, v.unpacker(l).values(math.MaxInt)...) },
		"unpack_one": func(l *state) int {
			return v.unpacker(l).some(1, optInt(l, 2, 0))
		},
		"unpack_limit": func(l *state) int {
			return v.unpacker(l).some(intArg(l, 2), optInt(l, 3, 0))
		},
	})
	library.RawSetString("_NAME", text("cmsgpack"))
	library.RawSetString("_VERSION", text("lua-cmsgpack 0.4.0"))
	return library
}

type packer struct {
	vm  *vm
	l   *state
	out []byte
}

func (v *vm) msgpackPack(l *state) int {
	if l.GetTop() == 0 {
		badArgument(l, 0, "MessagePack pack needs input.")
	}
	p := packer{vm: v, l: l}
	for n := range l.GetTop() {
		p.value(l.Get(n+1), 0)
	}
	return results(l, text(p.out))
}

func (p *packer) value(v value, depth int) {
	p.vm.reserve(p.l, len(p.out), 1)
	switch v := v.(type) {
	case text:
		p.vm.reserve(p.l, len(p.out), len(v))
		if 32 <= len(v) && len(v) <= math.MaxUint8 {
			p.word(packString8, uint64(len(v)), 1)
		} else {
			p.header(packFixString, 32, packString8+1, len(v))
		}
		p.out = append(p.out, v...)
	case number:
		p.number(float64(v))
	case boolean:
		tag := byte(packFalse)
		if v {
			tag = packTrue
		}
		p.out = append(p.out, tag)
	case *table:
		p.table(p.vm.content(v), depth)
	default:
		p.out = append(p.out, packNil)
	}
}

func (p *packer) word(tag byte, word uint64, size int) {
	p.out = append(p.out, tag)
	for i := size - 1; i >= 0; i-- {
		p.out = append(p.out, byte(word>>(8*i)))
	}
}

// header writes a length: in the tag itself if it is below fits, else in 16 or 32 bits.
func (p *packer) header(fixed byte, fits int, wide byte, n int) {
	switch {
	case n < fits:
		p.out = append(p.out, fixed|byte(n))
	case n <= math.MaxUint16:
		p.word(wide, uint64(n), 2)
	default:
		p.word(wide+1, uint64(n), 4)
	}
}

func (p *packer) number(f float64) {
	n := truncate(f)
	switch {
	case float64(n) != f && float64(float32(f)) == f:
		p.word(packFloat32, uint64(math.Float32bits(float32(f))), 4)
	case float64(n) != f:
		p.word(packFloat64, math.Float64bits(f), 8)
	case -32 <= n && n <= math.MaxInt8:
		p.out = append(p.out, byte(n))
	default:
		tag, size := byte(packUint8), 1
		if n < 0 {
			tag = packInt8
		}
		for n < 0 && signExtend(uint64(n), size) != n || n > 0 && n>>(8*size) != 0 {
			tag, size = tag+1, 2*size
		}
		p.word(tag, uint64(n), size)
	}
}

func (p *packer) table(t *table, depth int) {
	if depth == packDepth {
		p.out = append(p.out, packNil)
		return
	}
	count, largest, indexed := shape(t)
	if indexed && largest == count {
		p.header(packFixArray, 16, packArray16, count)
		for i := range count {
			p.value(item(t, i+1), depth+1)
		}
		return
	}
	p.header(packFixMap, 16, packMap16, count)
	for key, found := range entries(t) {
		p.value(key, depth+1)
		p.value(found, depth+1)
	}
}

type unpacker struct {
	vm   *vm
	l    *state
	data string
	at   int
}

func (v *vm) unpacker(l *state) *unpacker { return &unpacker{vm: v, l: l, data: stringArg(l, 1)} }

func (u *unpacker) values(limit int) []value {
	var values []value
	for u.at < len(u.data) && len(values) < limit {
		if values = append(values, u.value(0)); len(values) >= maxResults {
			raise(u.l, "too many return values at once; use unpack_one or unpack_limit instead.")
		}
	}
	return values
}

// some returns the offset to go on from, -1 at the end, and then the values.
func (u *unpacker) some(limit, offset int) int {
	switch {
	case offset < 0 || limit < 0:
		raise(u.l, "Invalid request to unpack with offset of %d and limit of %d.", offset, limit)
	case offset > len(u.data):
		raise(u.l, "Start offset %d greater than input length %d.", offset, len(u.data))
	case offset == 0 && limit == 0:
		return results(u.l, u.values(math.MaxInt)...)
	}
	u.at = offset
	values := u.values(limit)
	if u.at == len(u.data) {
		u.at = -1
	}
	return results(u.l, number(u.at)) + results(u.l, values...)
}

func (u *unpacker) take(n int) string {
	if n > len(u.data)-u.at {
		raise(u.l, "Missing bytes in input.")
	}
	u.at += n
	return u.data[u.at-n : u.at]
}

func (u *unpacker) word(size int) uint64 { return bigEndian(u.take(size)) }

func (u *unpacker) value(depth int) value {
	if depth > maxDepth {
		raise(u.l, "stack overflow (input is nested too deeply)")
	}
	u.vm.charge(u.l, 1)
	switch tag := u.take(1)[0]; {
	case tag < packFixMap || tag >= packNegative:
		return number(int8(tag))
	case tag < packFixArray:
		return u.pairs(int(tag-packFixMap), depth)
	case tag < packFixString:
		return u.array(int(tag-packFixArray), depth)
	case tag < packNil:
		return text(u.take(int(tag - packFixString)))
	case tag == packNil:
		return glua.LNil
	case tag == packFalse || tag == packTrue:
		return boolean(tag == packTrue)
	case tag == packFloat32:
		return number(math.Float32frombits(uint32(u.word(4))))
	case tag == packFloat64:
		return number(math.Float64frombits(u.word(8)))
	case packUint8 <= tag && tag < packInt8:
		return number(int64(u.word(1 << (tag - packUint8))))
	case packInt8 <= tag && tag < packInt8+4:
		size := 1 << (tag - packInt8)
		return number(signExtend(u.word(size), size))
	case packString8 <= tag && tag < packArray16:
		return text(u.take(int(u.word(1 << (tag - packString8)))))
	case packArray16 <= tag && tag < packMap16:
		return u.array(int(u.word(2<<(tag-packArray16))), depth)
	case packMap16 <= tag:
		return u.pairs(int(u.word(2<<(tag-packMap16))), depth)
	}
	raise(u.l, "Bad data format in input.")
	return glua.LNil
}

func (u *unpacker) array(n, depth int) *table {
	t := u.l.CreateTable(min(n, smallTable), 0)
	for i := range n {
		t.RawSetInt(i+1, u.value(depth+1))
	}
	return t
}

func (u *unpacker) pairs(n, depth int) *table {
	t := u.l.CreateTable(0, min(n, smallTable))
	for range n {
		key := u.value(depth + 1)
		u.l.RawSet(t, key, u.value(depth+1))
	}
	return t
}
