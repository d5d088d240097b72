package stringcmd

// match is a stretch that two strings share: where it starts in each, and its length.
type match struct{ a, b, length int }

// commonSubsequence finds a longest common subsequence and lists its stretches,
// the last one first. Among several it picks the one that Redis does.
//
// It takes time for each pair of bytes, but only one bit of memory: the table of
// lengths is kept one row at a time, and the way back needs directions alone.
func commonSubsequence(a, b []byte) (matches []match, length int) {
	if len(a) == 0 || len(b) == 0 {
		return nil, 0
	}
	skipsA := make([]uint64, (len(a)*len(b)+63)/64)
	row := make([]uint32, len(b))
	for i, x := range a {
		var left, diagonal uint32
		for j, above := range row {
			if x == b[j] {
				left = diagonal + 1
			} else if cell := uint(i*len(b) + j); above > left {
				left = above
				skipsA[cell/64] |= 1 << (cell % 64)
			}
			row[j], diagonal = left, above
		}
	}
	for i, j := len(a)-1, len(b)-1; i >= 0 && j >= 0; {
		switch cell := uint(i*len(b) + j); {
		case a[i] == b[j]:
			shared := 0
			for ; i >= 0 && j >= 0 && a[i] == b[j]; i, j = i-1, j-1 {
				shared++
			}
			matches = append(matches, match{i + 1, j + 1, shared})
		case skipsA[cell/64]>>(cell%64)&1 == 1:
			i--
		default:
			j--
		}
	}
	return matches, int(row[len(b)-1])
}
