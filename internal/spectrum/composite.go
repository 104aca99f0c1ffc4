package spectrum

import (
	"math"
	"math/cmplx"
)

const (
	lengthsCombined = 5 // at any one frequency
	perDecade       = 100
	// Usable is the coherence from which a response is to be trusted, as is customary in flight testing.
	Usable = 0.6
)

// Response is that from one input to one output, at each frequency.
type Response struct {
	Input, Output int
	Values        []complex128 // NaN where the input has no power of its own
	// Coherence is the squared partial coherence, less what chance gives so few windows.
	Coherence []float64
	// Own is the share of the input's power that the other inputs do not explain.
	Own []float64
}

// Responses returns frequencies in hertz up to the highest, evenly on a logarithmic scale as far as the longest window
// resolves them, and the responses by input and then output. Both are empty if the stretches were too short.
// The lists name signals by their places. A signal that was analysed as an input may be an output here.
func (a *Analyser) Responses(inputs, outputs []int, highest float64) (hz []float64, responses []Response) {
	const leastFreedom = 0.9
	var windows []*conditioned
	for _, w := range a.windows {
		if c := w.condition(inputs, outputs); c.freedom() >= leastFreedom {
			windows = append(windows, c)
		}
	}
	if len(windows) == 0 {
		return nil, nil
	}
	for pair := range len(inputs) * len(outputs) {
		responses = append(responses, Response{Input: pair / len(outputs), Output: pair % len(outputs)})
	}
	// Two periods must fit into the longest window. Each frequency is a bin of the longest one that reaches it.
	for wanted := 2 * windows[len(windows)-1].resolution(); ; wanted *= math.Pow(10, 1.0/perDecade) {
		for len(windows) > 0 && windows[len(windows)-1].place(wanted) > float64(windows[len(windows)-1].bins-3) {
			windows = windows[:len(windows)-1]
		}
		if len(windows) == 0 {
			return hz, responses
		}
		finest := windows[len(windows)-1]
		f := math.Round(finest.place(wanted)) * finest.resolution()
		if f > highest {
			return hz, responses
		} else if len(hz) > 0 && f <= hz[len(hz)-1]*(1+1e-9) {
			continue
		}
		hz = append(hz, f)
		for pair := range responses {
			responses[pair].add(windows[max(len(windows)-lengthsCombined, 0):], pair, f)
		}
	}
}

// place returns a frequency in bins.
func (w *welch) place(hz float64) float64 { return hz / w.resolution() }

// add appends the composite of several window lengths. As in CIFER (Tischler and Remple, Aircraft and Rotorcraft System
// Identification), each is weighted by ε⁻⁴, with ε its relative error.
//
// Beside a strong tone a window sees only the tone's leakage, which is coherent but tells of another frequency. So one
// whose input's power is centred elsewhere has no coherence, and counts only where all are like it.
func (r *Response) add(windows []*conditioned, pair int, hz float64) {
	const (
		fewestPeriods  = 4       // in any window but the longest
		lobe, nearby   = 2, 0.06 // the offset that is allowed: in bins of the longest window, or as a share of the frequency
		leakedDiscount = 1e-12
	)
	allowed := max(lobe*windows[len(windows)-1].resolution(), nearby*hz)
	var sum point
	total := 0.0
	for i, w := range windows {
		if i < len(windows)-1 && w.place(hz) < fewestPeriods {
			continue
		}
		p, doubt := w.between(w.place(hz), pair)
		if !(p.own > 0) {
			continue
		}
		variance := squaredError(p.coherence, w.freedom()) + doubt
		weight := 1 / (variance * variance)
		if math.Abs(p.offset) > allowed {
			weight, p.coherence = min(weight, 1)*leakedDiscount, 0
		}
		sum.response += complex(weight, 0) * p.response
		sum.coherence += weight * max(1-(1-p.coherence)*(w.freedom()+1)/w.freedom(), 0)
		sum.own, total = sum.own+weight*p.own, total+weight
	}
	if total == 0 {
		sum.response, total = cmplx.NaN(), 1
	}
	r.Values = append(r.Values, sum.response*complex(1/total, 0))
	r.Coherence, r.Own = append(r.Coherence, sum.coherence/total), append(r.Own, sum.own/total)
}

// squaredError returns ε², the sum of the random error (1 − γ²)/(2nγ²) and the square of a bias of 1 − γ². A window too
// short for a resonance loses about as much gain as coherence, and no averaging brings that back.
//
// A few windows are often coherent by chance, so γ is taken at the low end of its interval, on Fisher's scale.
func squaredError(coherence, freedom float64) float64 {
	const deviations, floor = 1.5, 0.05 // the floor lets the most averages prevail where nothing is coherent
	z := math.Atanh(math.Sqrt(min(coherence, 1-1e-12))) - deviations/math.Sqrt(2*freedom)
	low := math.Tanh(max(z, 0))
	low *= low
	return (1-low)/(2*(freedom+1)*max(low, floor)) + (1-low)*(1-low)
}

// between interpolates from bins, the response on a cubic. The doubt is the square of that one's relative error, taken as
// its distance from a parabola: a resonance may be narrower than the bins, and yet coherent at each of them.
func (c *conditioned) between(place float64, pair int) (p point, doubt float64) {
	if nearest := math.Round(place); math.Abs(place-nearest) < 1e-6 {
		return c.at(int(nearest))[pair], 0
	}
	bin := min(int(place), c.bins-3)
	x := place - float64(bin)
	var third complex128 // the third difference
	for i, weight := range [4]float64{-x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2, -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6} {
		h := c.at(bin - 1 + i)[pair].response
		p.response, third = p.response+complex(weight, 0)*h, third+[4]complex128{-1, 3, -3, 1}[i]*h
	}
	below, above := c.at(bin)[pair], c.at(bin + 1)[pair]
	p.coherence, p.own = min(below.coherence, above.coherence), min(below.own, above.own)
	p.offset = (1-x)*below.offset + x*above.offset
	if p.response != 0 {
		doubt = squared(third * complex(x*(1-x)/4, 0) / p.response)
	}
	return p, doubt
}

// Band is a range of frequencies, in hertz.
type Band struct{ Low, High float64 }

// Bands returns where the coherence is Usable. A dip of a point or two does not end a band, and a band narrower than half
// an octave, or than a few points, is taken for chance.
func (r *Response) Bands(hz []float64) (bands []Band) {
	const longestDip, fewestPoints = 2, 5
	for first := 0; first < len(hz); first++ {
		if r.Coherence[first] < Usable {
			continue
		}
		last, points := first, 0
		for k := first; k < len(hz) && k <= last+longestDip+1; k++ {
			if r.Coherence[k] >= Usable {
				last, points = k, points+1
			}
		}
		if points >= fewestPoints && hz[last] >= math.Sqrt2*hz[first] {
			bands = append(bands, Band{hz[first], hz[last]})
		}
		first = last
	}
	return bands
}
