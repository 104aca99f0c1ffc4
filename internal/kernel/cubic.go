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

// Cubics holds Cubic's polynomials for consecutive steps as Newton's divided differences, which are found a column at a time.
type Cubics struct {
	t, v                 []float64 // from the sample before the first step
	from                 int       // that sample
	first, second, third []float64 // over two, three and four samples, by the earliest
}

// Fit finds those of the steps that start at the samples from one on, short of another.
func (c *Cubics) Fit(t, v []float64, from, to int) {
	c.from, to = max(from-1, 0), min(to+2, len(t))
	c.t, c.v = t[c.from:to], v[c.from:to]
	divide := func(dst, values []float64, order int) []float64 {
		dst = Resize(dst, max(len(c.t)-order, 0))
		done := vectorPart(len(dst))
		if done > 0 {
			dividedDifferencesAVX(&dst[0], done, &values[0], &c.t[0], &c.t[order])
		}
		for k := done; k < len(dst); k++ {
			dst[k] = (values[k+1] - values[k]) / (c.t[k+order] - c.t[k])
		}
		return dst
	}
	c.first = divide(c.first, c.v, 1)
	c.second = divide(c.second, c.first, 2)
	c.third = divide(c.third, c.second, 3)
}

// Covers reports whether the last Fit took in those steps.
func (c *Cubics) Covers(from, to int) bool {
	return max(from-1, 0) >= c.from && to+2 <= c.from+len(c.t)
}

// At is Cubic with no longest step.
func (c *Cubics) At(i int, now float64) float64 {
	t := c.t
	i -= c.from
	if h := t[i+1] - t[i]; i == 0 || i+2 >= len(t) || 4*(t[i]-t[i-1]) < h || 4*(t[i+2]-t[i+1]) < h {
		return c.v[i] + c.first[i]*(now-t[i])
	}
	return c.v[i] + (now-t[i])*(c.first[i]+(now-t[i+1])*(c.second[i-1]+(now-t[i-1])*c.third[i-1]))
}

// Delay sets dst[k] to the value at stamps[k] − by, from row k on and for as long as that is a cubic's, and its step lies within
// one of where even stamps would put it. i is the step of the row before. A time within slack of a sample takes its value.
// It returns the k and the i to go on with.
func (c *Cubics) Delay(dst, stamps []float64, k, i int, by, slack float64) (int, int) {
	t, v, first, second, third := c.t, c.v, c.first, c.second, c.third
	expected := i - c.from + 1
	if n := min(len(stamps)-k, len(t)-3-expected) &^ 3; vectorised && expected >= 2 && n > 0 {
		done := delayAVX(&dst[k:][:n][0], n, &stamps[k], &t[expected], &v[expected], &first[expected], &second[expected-1], &third[expected-1], by, slack)
		done = max(done-1, 0) // the last one again, for its step
		k, expected = k+done, expected+done
	}
	for ; k < len(stamps) && expected >= 2 && expected+3 < len(t); k, expected = k+1, expected+1 {
		now := stamps[k] - by
		j := expected - 1 + count(t[expected] <= now+slack) + count(t[expected+1] <= now+slack) // a branch would often be mispredicted
		earlier, from, to := t[j-1], t[j], t[j+1]
		if h := to - from; from > now+slack || to <= now+slack || 4*(from-earlier) < h || 4*(t[j+2]-to) < h {
			break
		}
		dst[k], i = v[j], j+c.from
		if now-from >= slack {
			dst[k] = v[j] + float64((now-from)*(first[j]+float64((now-to)*(second[j-1]+float64((now-earlier)*third[j-1])))))
		}
	}
	return k, i
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
