package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/expr"
	"apefit/internal/machine"
)

// stencil holds what the quadrature needs of the stamps. Step k runs from sample k−1 to sample k.
type stencil struct {
	t        []float64
	from, to int       // the steps that are measured
	perStep  []float64 // 1/h, from step from on
	even     bool
	// On uneven stamps, bend(k) = left[k]·(slope[k] − slope[k−1]) + right[k]·(slope[k+1] − slope[k]).
	left, right []float64
}

// measure covers the steps that the rows from one sample to another draw on.
func (s *stencil) measure(m *machine.Machine, from, to int) {
	t := m.Time
	s.t, s.from, s.to = t, max(from-1, 1), max(to, 1)
	s.perStep = resize(s.perStep, s.to-s.from)
	for i := range s.perStep {
		s.perStep[i] = 1 / (t[s.from+i] - t[s.from+i-1])
	}
	s.even = s.from > 1 && s.to < len(t)
	for k := s.from - 1; k <= s.to && s.even; k++ {
		s.even = math.Abs((t[k]-t[k-1])*s.perStep[0]-1) < 1e-6
	}
	if s.even {
		return
	}
	s.left, s.right = resize(s.left, len(s.perStep)), resize(s.right, len(s.perStep))
	for i := range s.perStep {
		k := s.from + i
		h, before, after := t[k]-t[k-1], 0.0, 0.0
		if k > 1 {
			before = t[k-1] - t[k-2]
		}
		if k+1 < len(t) {
			after = t[k+1] - t[k]
		}
		// A neighbouring step that is missing, or so short that it would amplify noise, gets no say.
		useBefore, useAfter := 8*before > h, 8*after > h
		share := (before + h/2) / (before + h + after)
		s.left[i], s.right[i] = 0, 0
		if useBefore {
			s.left[i] = h * h / 6 / (before + h)
		}
		if useAfter {
			s.right[i] = h * h / 6 / (h + after)
		}
		if useBefore && useAfter {
			s.left[i], s.right[i] = (1-share)*s.left[i], share*s.right[i]
		}
	}
}

// bends gives, for each step, the trapezoid's mean of v less that of the cubic through four samples.
func (s *stencil) bends(dst, v []float64) {
	if s.even {
		a, b, c, d := v[s.from-2:][:len(dst)], v[s.from-1:][:len(dst)], v[s.from:][:len(dst)], v[s.from+1:][:len(dst)]
		for i := range dst {
			dst[i] = ((a[i] - b[i]) + (d[i] - c[i])) * (1.0 / 24)
		}
		return
	}
	for i := range dst {
		k := s.from + i
		slope, bend := (v[k]-v[k-1])*s.perStep[i], 0.0
		if s.left[i] > 0 {
			bend = s.left[i] * (slope - (v[k-1]-v[k-2])/(s.t[k-1]-s.t[k-2]))
		}
		if s.right[i] > 0 {
			bend += s.right[i] * ((v[k+1]-v[k])/(s.t[k+1]-s.t[k]) - slope)
		}
		dst[i] = bend
	}
}

// addend is a part of a column: the order-th derivative of a signal.
type addend struct {
	order         int
	value, before *machine.Register // they differ if the signal jumps at samples
}

// averager makes one equation's rows.
type averager struct {
	*equation
	stream  *Stream
	index   int
	addends [][]addend // by column
	bend    []float64
	lost    int  // rows since the last finite one
	flowing bool // the segment has had a finite row
}

func newAverager(s *Stream, index int, e *equation) *averager {
	a := &averager{equation: e, stream: s, index: index}
	for _, column := range e.columns {
		var addends []addend
		orders := expr.ByOrder(column)
		for order := range e.Order + 1 {
			if orders[order] == nil {
				continue
			}
			kinds := expr.Parts{0: orders[order]}
			if order < e.Order && s.jumps(orders[order]) {
				kinds = expr.Addends(orders[order], func(n *expr.Node) int { return map[bool]int{true: 1}[s.jumps(n)] })
			}
			if smooth := kinds[0]; smooth != nil {
				value := s.main.Debiased(smooth, s.options.Noise)
				addends = append(addends, addend{order, value, value})
			}
			if jumping := kinds[1]; jumping != nil {
				addends = append(addends, addend{order, s.main.Value(jumping), s.main.Before(jumping)})
			}
		}
		a.addends = append(a.addends, addends)
	}
	return a
}

func (a *averager) fill(out *Regression, s *stencil, from, to int) {
	if out.Columns == nil {
		out.Columns = make([][]float64, len(a.addends))
	}
	t := s.t
	first := min(max(from, a.Order), to)
	for first < to && t[first-a.Order] < a.stream.start+a.stream.options.Settle {
		first++
	}
	out.Span = resize(out.Span, to-from)
	clear(out.Span[:first-from])
	a.spans(out.Span[first-from:], t, first)
	for c, addends := range a.addends {
		out.Columns[c] = resize(out.Columns[c], to-from)
		clear(out.Columns[c])
		for _, part := range addends {
			if first < to {
				a.add(out.Columns[c][first-from:], part, s, first)
			}
		}
	}
	if from == 0 {
		a.lost, a.flowing = 0, false
	}
	a.dropNotFinite(out, first-from)
}

func (a *averager) spans(dst, t []float64, first int) {
	for i := range dst {
		switch k := first + i; {
		case a.Order == 1:
			dst[i] = t[k] - t[k-1]
		case a.Order == 2:
			dst[i] = (t[k] - t[k-2]) / 2
		case len(t) == 1:
			dst[i] = a.stream.options.Step
		default:
			early, late := max(k-1, 0), min(k+1, len(t)-1)
			dst[i] = (t[late] - t[early]) / float64(late-early)
		}
	}
}

// add adds the average of one part to the rows from sample first on.
func (a *averager) add(dst []float64, part addend, s *stencil, first int) {
	n, v, end := len(dst), part.value.Values, part.before.Values
	if a.Order == 0 {
		floats.Add(dst, v[first:first+n])
		return
	}
	at := first - s.from // of the row's last step, in the stencil
	a.bend = resize(a.bend, len(s.perStep))
	if part.value != part.before {
		clear(a.bend)
	} else if part.order < a.Order {
		s.bends(a.bend, v)
	}
	start, stop, bend, perStep := v[first-1:][:n], end[first:][:n], a.bend[at:][:n], s.perStep[at:][:n]
	if a.Order == 1 {
		if part.order == 1 {
			for i := range dst {
				dst[i] += (stop[i] - start[i]) * perStep[i]
			}
		} else {
			for i := range dst {
				dst[i] += (start[i]+stop[i])/2 - bend[i]
			}
		}
		return
	}
	// With the hat w that rises over the first step and falls over the second, ∫wẍ is the change of the slope,
	// and ∫wẋ that of the mean.
	earlyStart, earlyStop, earlyBend, earlyPerStep := v[first-2:][:n], end[first-1:][:n], a.bend[at-1:][:n], s.perStep[at-1:][:n]
	t := s.t[first-2:][:n+2]
	for i := range dst {
		var integral float64
		switch part.order {
		case 2:
			integral = (stop[i]-start[i])*perStep[i] - (earlyStop[i]-earlyStart[i])*earlyPerStep[i]
		case 1:
			integral = ((start[i]-earlyStart[i])+(stop[i]-earlyStop[i]))/2 - (bend[i] - earlyBend[i])
		default:
			integral = ((t[i+1]-t[i])*(earlyStart[i]+2*earlyStop[i]-3*earlyBend[i]) + (t[i+2]-t[i+1])*(2*start[i]+stop[i]-3*bend[i])) * (1.0 / 6)
		}
		dst[i] += 2 * integral / (t[i+2] - t[i])
	}
}

// dropNotFinite empties the rows that hold NaN, or a value whose square would overflow, and counts them.
func (a *averager) dropNotFinite(out *Regression, first int) {
	const largest = 1e140
	counts := &a.stream.counts
	var suspects []int
	for c, column := range out.Columns {
		if !(floats.Dot(column, column) < largest*largest) {
			suspects = append(suspects, c)
		}
	}
	if len(suspects) == 0 && a.lost == 0 {
		counts.Rows[a.index] += len(out.Span) - first
		a.flowing = a.flowing || first < len(out.Span)
		return
	}
	for k := first; k < len(out.Span); k++ {
		for _, c := range suspects {
			if math.Abs(out.Columns[c][k]) < largest {
				continue
			}
			if counts.Culprit[a.index].Text == "" {
				counts.Culprit[a.index] = append(a.Terms[:len(a.Terms):len(a.Terms)], a.Known)[c]
			}
			out.Span[k] = 0
			for _, column := range out.Columns {
				column[k] = 0
			}
		}
		switch {
		case out.Span[k] > 0:
			if a.flowing {
				counts.NotFinite[a.index] += a.lost
			}
			counts.Rows[a.index]++
			a.lost, a.flowing = 0, true
		case a.stream.delayed: // a delay reaches beyond the ends of a segment, which is no fault of the log
			a.lost++
		default:
			counts.NotFinite[a.index]++
		}
	}
}
