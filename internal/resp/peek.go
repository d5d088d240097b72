package resp

import "bytes"

// maxPeekedWords keeps a long command that arrives in pieces from being walked for each.
const maxPeekedWords = 16

// PeekKeys fills keys with the second word of each command that has arrived, as far
// as its capacity allows, and consumes nothing. It is a guess, for warming a cache:
// it stops at whatever is incomplete or unusual, and Next may yet refuse the rest.
func (r *Reader) PeekKeys(keys [][]byte) [][]byte {
	keys = keys[:0]
	for in := r.Buffered(); len(keys) < cap(keys); {
		words, size := shortHeader(in)
		if in = in[size:]; words < 2 || words > maxPeekedWords {
			break
		}
		for word := range words {
			length, size := shortHeader(in)
			if size == 0 || size+length+2 > len(in) {
				return keys
			}
			if key := in[size : size+length]; word == 1 {
				if len(keys) == 1 && bytes.Equal(key, keys[0]) {
					return keys // a pipeline that fills one collection has nothing to gain
				}
				keys = append(keys, key)
			}
			in = in[size+length+2:]
		}
	}
	return keys
}
