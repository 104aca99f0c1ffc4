package kernel

// Cubic interpolates at a time between t[i] and t[i+1]. It is linear at the ends of t, beside a step longer than longest,
// and where very uneven stamps would amplify noise.
func Cubic(t, v []float64, i int, now, longest float64) float64 {
	h := t[i+1] - t[i]
	slope := (v[i+1] - v[i]) / h
	line := v[i] + slope*(now-t[i])
	if i == 0 || i+2 >= len(t) {
		return line
	}
	before, after := t[i]-t[i-1], t[i+2]-t[i+1]
	if max(before, after) > longest || 4*min(before, after) < h {
		return line
	}
	left := (slope - (v[i]-v[i-1])/before) / (before + h)
	right := ((v[i+2]-v[i+1])/after - slope) / (h + after)
	return line + (now-t[i])*(now-t[i+1])*(left+(right-left)*(now-t[i-1])/(before+h+after))
}
