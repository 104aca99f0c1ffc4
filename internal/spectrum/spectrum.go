// Package spectrum measures frequency responses from evenly sampled signals, in bounded memory.
//
// Windows of several lengths each give an estimate (welch.go), with the other inputs conditioned out (condition.go), and
// at each frequency the most accurate ones prevail (composite.go). The long windows work on samples that are decimated
// again and again by 2, so no transform is longer than 1024.
package spectrum

import (
	"math"
	"slices"

	"apefit/internal/kernel"
)

const (
	shortest, longest = 32, 1024 // samples in a window
	// budget is about the most samples that the windows of one length transform. In a long log they lie apart.
	budget = 3 << 15
	// These are shares of a sampling rate: up to which a response is given, and up to which decimation lets no alias in.
	fullReach, decimatedReach = 0.4, 0.3
)

// Analyser takes stretches of signals: the inputs, and then the outputs. No window reaches from one stretch into another.
type Analyser struct {
	octaves []*octave
	windows []*welch // from the shortest to the longest
}

// octave holds the latest samples at one rate.
type octave struct {
	columns   [][]float64
	first     int // the place of columns[·][0] in the stretch
	decimated int // where the next sample of the next octave begins
	windows   []*welch

	even, odd []float64 // room for decimate
	terms     []kernel.Term
}

// New returns an analyser for samples that are step seconds apart, in stretches of about the given numbers of samples.
// The longest window is up to half of them all, or the longest stretch.
func New(inputs, outputs int, step float64, stretches []int) *Analyser {
	a := &Analyser{}
	total, most := 0, 0
	for _, n := range stretches {
		total, most = total+n, max(most, n)
	}
	size, halvings := min(total/2, most*9/10), 0
	for ; size > longest; size /= 2 {
		halvings++
	}
	if size = smoothBelow(size); size < shortest {
		return a
	} else if total > budget/2 {
		size = min(size, longest/2) // the quickest transform, and more windows for the budget
	}
	for level := range halvings + 1 {
		o := &octave{columns: make([][]float64, inputs+outputs)}
		sizes, reach := []int{size}, decimatedReach
		if level == 0 {
			reach = fullReach
			for len(sizes) < lengthsCombined && sizes[0]/2 >= shortest {
				sizes = append([]int{smoothBelow(sizes[0] / 2)}, sizes...)
			}
		}
		for _, n := range sizes {
			o.windows = append(o.windows, newWelch(n, math.Ldexp(step, level), reach, total>>level, inputs, inputs+outputs))
		}
		a.octaves, a.windows = append(a.octaves, o), append(a.windows, o.windows...)
	}
	return a
}

// smoothBelow rounds down to a power of 2 times a factor that keeps the transform quick.
func smoothBelow(n int) int {
	power := 1
	for n/power >= 16 {
		power *= 2
	}
	for _, factor := range []int{15, 12, 10, 9, 8} {
		if factor*power <= n {
			return factor * power
		}
	}
	return 0
}

// Push takes the next samples of a stretch, which must be finite.
func (a *Analyser) Push(columns [][]float64) {
	for level, o := range a.octaves {
		for j := 0; level == 0 && j < len(columns); j++ {
			o.columns[j] = append(o.columns[j], columns[j]...)
		}
		for _, w := range o.windows {
			w.advance(o.columns, o.first)
		}
		if level+1 < len(a.octaves) {
			o.decimate(a.octaves[level+1])
		}
		if spare := len(o.columns[0]) - 2*longest; spare > 2*longest {
			o.drop(spare)
		}
	}
}

// Break ends a stretch.
func (a *Analyser) Break() {
	for _, o := range a.octaves {
		for _, w := range o.windows {
			w.finish(o.columns, o.first)
		}
		o.drop(len(o.columns[0]))
		o.first, o.decimated = 0, 0
	}
}

func (o *octave) drop(samples int) {
	for j, column := range o.columns {
		o.columns[j] = column[:copy(column, column[samples:])]
	}
	o.first += samples
}

// decimate passes on every second sample of the filtered signals. All go through one filter, which so cancels in a response.
func (o *octave) decimate(to *octave) {
	from, taps := o.decimated-o.first, len(halfBand)
	count := (len(o.columns[0])-from+1)/2 - (taps - 1)
	if count <= 0 {
		return
	}
	o.even, o.odd = kernel.Resize(o.even, count+taps-1), kernel.Resize(o.odd, count)
	o.terms = append(o.terms[:0], kernel.Times(0.5, o.odd))
	for k, tap := range halfBand {
		o.terms = append(o.terms, kernel.Times(tap, o.even[k:]))
	}
	for j, column := range o.columns {
		kernel.EverySecond(o.even, column[from:])
		kernel.EverySecond(o.odd, column[from+taps-1:])
		had := len(to.columns[j])
		to.columns[j] = slices.Grow(to.columns[j], count)[:had+count]
		kernel.Mix(to.columns[j][had:], o.terms...)
	}
	o.decimated += 2 * count
}

// halfBand is the odd taps of a sinc under a Blackman window; the middle tap is ½, and the other even ones are 0.
// It passes up to 0.15 of the sampling rate, and takes 60 dB from 0.35 on.
var halfBand = func() []float64 {
	taps := make([]float64, 12)
	for k := range taps {
		x := float64(2*k - len(taps) + 1)
		turn := math.Pi * x / float64(len(taps)+1)
		taps[k] = math.Sin(math.Pi*x/2) / (math.Pi * x) * (0.42 + 0.5*math.Cos(turn) + 0.08*math.Cos(2*turn))
	}
	return taps
}()
