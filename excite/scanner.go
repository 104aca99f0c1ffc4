package excite

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/kernel"
)

// Window is a stretch over which ∫(ΦᵀΦ − noise) dt ≥ αI.
type Window struct {
	Start, End float64 // t_F and t_F+T
	Alpha      float64 // the level reached: the integral's least eigenvalue
	Condition  float64 // its largest over its least
	Weakest    int     // the column with the largest share in the least excited direction
	Samples    int
}

// Scanner finds the windows of one log. A window ends at the first sample at which the information since the last
// window's end reaches α, and starts at the last sample from which it still does. Integrals are by the trapezoid rule.
//
// It needs few eigenvalues: while vᵀGv < α for one unit vector v, G has not reached αI.
type Scanner struct {
	alpha float64
	noise []float64
	history
	since   gram // from the last window's end to sample summed
	summed  int
	forward witness
	eigen   *kernel.Eigen
}

// witness is a direction, and the information along it so far.
type witness struct {
	direction []float64
	level     float64
	noise     float64 // per second
}

// NewScanner returns a scanner for a Φ of n columns. noise, which may be nil, is the part of ΦᵀΦ that does not count.
// It panics unless alpha is positive.
func NewScanner(n int, alpha float64, noise mat.Symmetric) *Scanner {
	if !(alpha > 0) {
		panic("excite: alpha must be positive")
	}
	s := &Scanner{alpha: alpha, noise: make([]float64, n*n), history: history{n: n}, since: newGram(n), eigen: kernel.NewEigen(n)}
	if noise != nil {
		for i := range s.noise {
			s.noise[i] = noise.At(i/n, i%n)
		}
	}
	s.forward.direction = make([]float64, n)
	s.reached(&s.since, &s.forward)
	return s
}

// Add takes consecutive samples and returns the windows that end among them. step[k] is the time since the sample
// before, or 0 where nothing is to be integrated, as across a gap. phi holds Φ's entries, row by row, each as a column
// of samples; an entry that is always 0 may be nil. If progress is not nil, it receives the information so far over α:
// an approximation for plotting, which reaches 1 only where a window ends.
func (s *Scanner) Add(t, step []float64, phi [][]float64, progress []float64) []Window {
	var windows []Window
	fresh, counted := s.extend(t, step, phi), 0 // the present count began at progress[counted]
	for k := fresh; k < len(s.t); {
		end, crossed := s.follow(&s.forward, k, min(k+stride, len(s.t)))
		if progress != nil {
			kernel.Mix(progress[k-fresh:end+1-fresh], kernel.Times(1/s.alpha, s.levels))
		}
		k = end + 1
		if !crossed {
			continue
		}
		s.integrate(&s.since, s.summed, end)
		s.summed = end
		if s.reached(&s.since, &s.forward) {
			windows = append(windows, s.windowTo(end))
			s.first, s.blocks, s.since = end, s.blocks[:0], newGram(s.n)
			s.forward.level, counted = 0, end+1-fresh
		} else if progress != nil {
			s.lower(progress[counted : end+1-fresh])
		}
	}
	if last := len(s.t) - 1; last > s.summed {
		s.integrate(&s.since, s.summed, last)
		s.summed = last
		if progress != nil && last-s.first > 1 { // a better witness, for a closer bound
			s.reached(&s.since, &s.forward)
			s.lower(progress[counted:len(t)])
		}
	}
	s.summed -= s.compact()
	return windows
}

// lower brings the last of the progress down to the level that has just been found exactly.
func (s *Scanner) lower(progress []float64) {
	level := s.forward.level / s.alpha
	for k := len(progress) - 1; k >= 0 && progress[k] > level; k-- {
		progress[k] = level
	}
}

// stride is the number of samples that are projected on a witness at a time.
const stride = 256

// follow adds the steps that end at the samples from one up to another, and stops at the first that brings w to α.
func (s *Scanner) follow(w *witness, from, to int) (end int, crossed bool) {
	s.levels = s.increments(w.direction, w.noise, from, to)
	level := w.level
	for i, increment := range s.levels {
		level += increment
		s.levels[i] = level
		if level >= s.alpha {
			w.level = level
			return from + i, true
		}
	}
	w.level = level
	return to - 1, false
}

// reached reports whether g has reached αI, and turns w to its weakest direction.
func (s *Scanner) reached(g *gram, w *witness) bool {
	s.excess = floats.AddScaledTo(kernel.Resize(s.excess, len(g.sums)), g.sums, -g.duration, s.noise)
	s.eigen.Factorize(s.excess, s.n)
	s.eigen.Vector(w.direction, 0)
	w.level, w.noise = s.eigen.Values[0], 0
	for i, x := range w.direction {
		w.noise += x * floats.Dot(s.noise[i*s.n:(i+1)*s.n], w.direction)
	}
	return w.level >= s.alpha
}

// windowTo searches backward from the end, as Add does forward.
func (s *Scanner) windowTo(end int) Window {
	g, w := newGram(s.n), witness{direction: slices.Clone(s.forward.direction), noise: s.forward.noise}
	start, summed, found := end, end, false
	for start > s.first && !found {
		from := max(start-stride, s.first)
		increments, level := s.increments(w.direction, w.noise, from+1, start+1), w.level
		for ; start > from && level < s.alpha; start-- {
			level += increments[start-from-1]
		}
		w.level = level
		if level >= s.alpha || start == s.first {
			s.integrate(&g, start, summed)
			summed, found = start, s.reached(&g, &w)
		}
	}
	window := Window{Start: s.t[start], End: s.t[end], Samples: end - start + 1}
	for i := len(s.blocks) - 1; i >= 0 && !found; i-- {
		g.add(&s.blocks[i].gram)
		window.Start, window.Samples, found = s.blocks[i].start, window.Samples+s.blocks[i].steps, s.reached(&g, &w)
	}
	window.Alpha, window.Condition = w.level, s.eigen.Values[s.n-1]/w.level
	for i, x := range w.direction {
		if math.Abs(x) > math.Abs(w.direction[window.Weakest]) {
			window.Weakest = i
		}
	}
	return window
}
