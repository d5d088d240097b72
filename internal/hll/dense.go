package hll

const (
	denseBits = 6
	denseMask = 1<<denseBits - 1
)

// dense packs the registers from the least significant bit on, which puts four
// of them in each three bytes.
type dense []byte

func (d dense) quad(n int) uint32 {
	b := d[3*n : 3*n+3]
	return uint32(b[0]) | uint32(b[1])<<8 | uint32(b[2])<<16
}

func (d dense) get(index int) uint8 {
	return uint8(d.quad(index/4)>>(index%4*denseBits)) & denseMask
}

func (d dense) set(index int, value uint8) {
	n, shift := index/4, index%4*denseBits
	quad := d.quad(n)&^(denseMask<<shift) | uint32(value)<<shift
	d[3*n], d[3*n+1], d[3*n+2] = byte(quad), byte(quad>>8), byte(quad>>16)
}

func (d dense) mergeInto(r *Registers) {
	for n := range registerCount / 4 {
		quad := d.quad(n)
		for i := 4 * n; quad != 0; i, quad = i+1, quad>>denseBits {
			r[i] = max(r[i], uint8(quad)&denseMask)
		}
	}
}

func (r *Registers) encodeDense(header []byte) Sketch {
	s := make(Sketch, denseSize)
	copy(s, header)
	s[encodingAt] = encodingDense
	for i, value := range r {
		dense(s[headerSize:]).set(i, value)
	}
	return s
}
