package kernel

// The cubic through four samples has a mean over the middle step that falls short of the trapezoid's by the bend
//
//	left·(slope − earlier slope) + right·(later slope − slope).

// BendWeights gives those of each step that has one on either side in lengths.
func BendWeights(left, right, lengths []float64) {
	n := len(left)
	right, done := right[:n], vectorPart(n)
	if done > 0 {
		_ = lengths[done+1]
		bendWeightsAVX(&left[0], done, &right[0], &lengths[0], 12)
	}
	for k := done; k < n; k++ {
		before, h, after := lengths[k], lengths[k+1], lengths[k+2]
		early, late := before+h, h+after
		common := h * h / (12 * (early * late) * (early + after))
		left[k], right[k] = common*((late+after)*late), common*((early+before)*early)
	}
}

// Bends gives that of the step from v[k+1] to v[k+2]. inverses holds those of the lengths.
func Bends(dst, v, left, right, inverses []float64) {
	n := len(dst)
	v, left, right, inverses = v[:n+3], left[:n], right[:n], inverses[:n+2]
	done := vectorPart(n)
	if done > 0 {
		bendsAVX(&dst[0], done, &v[0], &left[0], &right[0], &inverses[0])
	}
	for k := done; k < n; k++ {
		slope := func(i int) float64 { return float64((v[i+1] - v[i]) * inverses[i]) }
		dst[k] = float64(left[k]*(slope(k+1)-slope(k))) + float64(right[k]*(slope(k+2)-slope(k+1)))
	}
}
