package rdb

import (
	"errors"
	"slices"
)

// LZF data is a series of runs. A control byte below 32 precedes that many
// literal bytes and one more. Any other starts a copy of earlier output: its
// top three bits are the length less two, where 7 means that a further byte is
// added, and its other five bits and one more byte are the distance less one.
const (
	lzfMaxLiteral  = 1 << 5
	lzfMaxDistance = 1 << 13
	lzfLongCopy    = 7
	lzfMaxCopy     = 2 + lzfLongCopy + 255
)

var errLZF = errors.New("damaged compressed string")

// decompress appends the expansion of src, which must be size bytes, to dst[:0].
func decompress(dst, src []byte, size uint64) ([]byte, error) {
	// No run expands more than a three-byte copy does.
	if size > uint64(len(src))*lzfMaxCopy/3 {
		return nil, errLZF
	}
	dst = slices.Grow(dst[:0], int(size))
	for len(src) >= 2 && uint64(len(dst)) < size {
		control := int(src[0])
		if control < lzfMaxLiteral {
			if len(src) < control+2 {
				return nil, errLZF
			}
			dst, src = append(dst, src[1:control+2]...), src[control+2:]
			continue
		}
		length := control >> 5
		if length == lzfLongCopy {
			if len(src) < 3 {
				return nil, errLZF
			}
			length, src = length+int(src[1]), src[1:]
		}
		from := len(dst) - (control&0x1f<<8 | int(src[1])) - 1
		if from < 0 {
			return nil, errLZF
		}
		// A copy may overlap its own output, which repeats the bytes so far.
		for end := len(dst) + length + 2; len(dst) < end; {
			dst = append(dst, dst[from:min(len(dst), from+end-len(dst))]...)
		}
		src = src[2:]
	}
	if len(src) > 0 || uint64(len(dst)) != size {
		return nil, errLZF
	}
	return dst, nil
}

// A compressor remembers where it last saw each three-byte sequence. It checks
// a match before using it, so it needs no clearing between strings.
type compressor struct {
	seen [1 << 12]uint32
	out  []byte
}

// compress returns src in LZF form, valid until the next call.
func (c *compressor) compress(src []byte) []byte {
	out, literal := c.out[:0], 0
	for i := 0; i+3 <= len(src); {
		triple := uint32(src[i]) | uint32(src[i+1])<<8 | uint32(src[i+2])<<16
		seen := &c.seen[triple*2654435761>>20]
		from := int(*seen)
		*seen = uint32(i)
		length := 0
		if from < i && i-from <= lzfMaxDistance {
			for limit := min(len(src)-i, lzfMaxCopy); length < limit && src[from+length] == src[i+length]; {
				length++
			}
		}
		if length < 3 {
			i += 1 + (i-literal)>>6 // stride over data that will not compress
			continue
		}
		out = appendCopy(appendLiterals(out, src[literal:i]), length, i-from)
		i += length
		literal = i
	}
	c.out = appendLiterals(out, src[literal:])
	return c.out
}

func appendLiterals(out, literals []byte) []byte {
	for run := range slices.Chunk(literals, lzfMaxLiteral) {
		out = append(append(out, byte(len(run)-1)), run...)
	}
	return out
}

func appendCopy(out []byte, length, distance int) []byte {
	length, distance = length-2, distance-1
	out = append(out, byte(min(length, lzfLongCopy)<<5|distance>>8))
	if length >= lzfLongCopy {
		out = append(out, byte(length-lzfLongCopy))
	}
	return append(out, byte(distance))
}
