package kernel

// Lanes is the multiple to which the rows of a matrix are padded.
const Lanes = 4

// MulVec sets dst = Aᵀx, for a matrix of len(x) rows that are each len(dst) long, a multiple of Lanes.
func MulVec(dst, a, x []float64) {
	if vectorised {
		_ = a[len(x)*len(dst)-1]
		mulVecAVX(&dst[0], &a[0], &x[0], len(x), len(dst))
		return
	}
	mulVecPlain(dst, a, x)
}

// RankOne sets the first rows of A to those of keep·A + weight·vvᵀ. They are each len(v) long, a multiple of Lanes.
func RankOne(a []float64, keep, weight float64, v []float64, rows int) {
	if vectorised {
		_, _ = a[rows*len(v)-1], v[rows-1]
		rankOneAVX(&a[0], keep, weight, &v[0], rows, len(v))
		return
	}
	rankOnePlain(a, keep, weight, v, rows)
}

// The plain versions round as the vector ones do: the conversions forbid fused operations.

func mulVecPlain(dst, a, x []float64) {
	clear(dst)
	for i, factor := range x {
		for j, entry := range a[i*len(dst):][:len(dst)] {
			dst[j] += float64(factor * entry)
		}
	}
}

func rankOnePlain(a []float64, keep, weight float64, v []float64, rows int) {
	for i, factor := range v[:rows] {
		row := a[i*len(v):][:len(v)]
		for j, x := range v {
			row[j] = float64(keep*row[j]) + float64(weight*factor*x)
		}
	}
}
