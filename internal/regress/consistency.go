package regress

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/screen"
)

// Two estimates of a coefficient disagree if Welch's t test rejects their being equal, and the difference also matters:
// beside the coefficient, and beside the equation as a whole.
const (
	disagreementChance = 1e-4 // some dozens of comparisons are made
	valueTolerance     = 0.05 // of the coefficient
	bandTolerance      = 0.15 // between bands, where noise and small unmodelled lags always move it a little
	equationTolerance  = 0.03 // of the deviation of Y

	fewestSubsetBlocks = 8    // for a covariance
	negligibleTerm     = 0.01 // of Y's energy: a subset may leave out such a term if it does not excite it
	offsetGain         = 2    // the factor by which a constant must cut the RSS to be beyond chance
	noisyBand          = 4    // times the chosen band's 1 − R², from which noise may bias a finer band
	// The split by amplitude sorts so many groups of at least so many rows, and calls that share of them small.
	amplitudeGroups, amplitudeRows, smallShare = 256, 4, 0.6
)

// Split names the two sets of data that a Disagreement is between.
type Split int

const (
	ByTime      Split = iota // before and after Position
	ByAmplitude              // small and large motion
	ByBandwidth              // two bandwidths
	ByOffset                 // the equation as it is, and with a constant term
	ByEquation               // two equations that share the parameter
)

// Disagreement is a parameter that two parts of the data put further apart than their errors allow.
type Disagreement struct {
	Split     Split
	Parameter int
	Values    [2]float64
	Position  float64 // in concatenated time, for ByTime
	Equations [2]int

	excess float64 // the difference over the least that would count
}

// subsetEstimate holds the coefficients that one set of blocks identifies, by column.
type subsetEstimate map[int]coefficient

type coefficient struct{ value, stdError, freedom float64 }

func subsetEstimateOf(p *part, verdict excite.Verdict) subsetEstimate {
	o := subsetEstimate{}
	if len(p.Columns) == 0 {
		return o
	}
	errors := p.uncertainty()
	for a, c := range p.Columns {
		if !slices.ContainsFunc(verdict.Relations, func(r excite.Relation) bool { return slices.Contains(r.On, c) }) {
			o[c] = coefficient{p.Theta[a], errors.stdError(a), errors.freedom[a]}
		}
	}
	return o
}

// estimateOn fits some of the equation's blocks, as far as they are excited by themselves.
func (e *equation) estimateOn(blocks []*moments.Block) subsetEstimate {
	if moments.Rows(blocks) < screen.EnoughRows(len(e.Terms)) || len(blocks) < fewestSubsetBlocks {
		return nil
	}
	sums := &moments.Total(blocks).Sums
	var noise mat.SymDense
	noise.ScaleSym(sums.Rows/e.judged.Sums.Rows, e.noise)
	order := slices.DeleteFunc(e.precedence(), func(c int) bool { return !slices.Contains(e.verdict.Excited, c) })
	verdict := excite.Judge(sums.GramOf(numeric.Indices(len(e.Terms))), &noise, sums.Rows, order)
	for a, c := range e.part.Columns { // a term that cannot be fitted here may be left out only if it does little here
		if value := e.part.Theta[a]; !slices.Contains(verdict.Excited, c) && value*value*sums.Energy(c) > negligibleTerm*sums.Energy(sums.Width-1) {
			return nil
		}
	}
	p := e.instrumented(blocks, verdict.Excited)
	verdict.Relations = append(verdict.Relations, e.verdict.Relations...)
	return subsetEstimateOf(p, verdict)
}

// excess compares two estimates of a column with the least difference that is beyond chance and large enough to matter.
func (e *equation) excess(c int, a, b subsetEstimate, other int, tolerance float64) ([2]float64, float64) {
	first, inA := a[c]
	second, inB := b[other]
	if !inA || !inB {
		return [2]float64{}, 0
	}
	va, vb := first.stdError*first.stdError, second.stdError*second.stdError
	freedom := (va + vb) * (va + vb) / (va*va/first.freedom + vb*vb/second.freedom)
	if !(freedom > 1) {
		freedom = 1
	}
	s := e.part.sums
	least := max(
		numeric.TQuantile(disagreementChance, freedom)*math.Sqrt(va+vb),
		tolerance*max(math.Abs(first.value), math.Abs(second.value)),
		equationTolerance*math.Sqrt(s.Spread(s.Width-1)/s.Energy(c)),
	)
	return [2]float64{first.value, second.value}, math.Abs(first.value-second.value) / least
}

// disagreements returns the clearest disagreement within each equation, and those between equations.
func disagreements(equations []*equation) []Disagreement {
	var found []Disagreement
	whole := make([]subsetEstimate, len(equations))
	for i, e := range equations {
		if len(e.verdict.Excited) == 0 {
			continue
		}
		whole[i] = subsetEstimateOf(e.part, e.verdict)
		if d := e.clearestDisagreement(whole[i]); d.excess > 1 {
			found = append(found, d)
		}
		for j, earlier := range equations[:i] {
			for c, term := range e.Terms {
				for other, shared := range earlier.Terms {
					if shared.Parameter != term.Parameter {
						continue
					}
					if values, excess := e.excess(c, whole[i], whole[j], other, valueTolerance); excess > 1 {
						found = append(found, Disagreement{Split: ByEquation, Parameter: term.Parameter, Values: values, Equations: [2]int{e.index, earlier.index}})
					}
				}
			}
		}
	}
	return found
}

func (e *equation) clearestDisagreement(whole subsetEstimate) Disagreement {
	var clearest Disagreement
	compare := func(split Split, position float64, a, b subsetEstimate, tolerance float64) {
		for c, term := range e.Terms {
			if values, excess := e.excess(c, a, b, c, tolerance); excess > clearest.excess {
				clearest = Disagreement{split, term.Parameter, values, position, [2]int{e.index, e.index}, excess}
			}
		}
	}
	if s := e.chosen.Sums; s.Rows > screen.EnoughRows(len(e.Terms)) && len(e.verdict.Relations) == 0 {
		if fit := s.Centred().LeastSquares(e.part.Columns); offsetGain*fit.RSS < e.chosen.Fit.RSS {
			without, with := subsetEstimate{}, subsetEstimate{}
			for a, c := range fit.Columns {
				if s.Moves(c) { // halving the residual is beyond chance, so only the size of the change is in question
					without[c], with[c] = coefficient{value: e.part.Theta[a]}, coefficient{value: fit.Theta[a]}
				}
			}
			compare(ByOffset, 0, without, with, valueTolerance)
			if clearest.excess > 1 {
				return clearest
			}
		}
	}
	blocks := e.judged.Kept
	clock := newInformationClock([]*part{e.part})
	for _, share := range []float64{0.5, 0.25, 0.75} {
		if cut := slices.IndexFunc(blocks, func(t *moments.Block) bool { return clock.at(t.Middle()) >= share }); cut > 0 {
			compare(ByTime, blocks[cut].From, e.estimateOn(blocks[:cut]), e.estimateOn(blocks[cut:]), valueTolerance)
		}
	}
	if clearest.excess > 1 {
		return clearest
	}
	for _, c := range e.mainColumns() {
		small, large := byAmplitude(blocks, c)
		compare(ByAmplitude, 0, e.estimateOn(small), e.estimateOn(large), valueTolerance)
	}
	for _, b := range e.bands {
		// A finer band is compared only if noise, which could bias it, has not yet taken over its residual.
		finer := b.Index < e.chosen.Index-1 && b.Unexplained() < noisyBand*e.chosen.Unexplained()
		if finer || b.Index == e.judged.Index+2 {
			other := e.estimateOn(b.Kept)
			maps.DeleteFunc(other, func(c int, _ coefficient) bool { return b.Fit.Effect(c) < 1 }) // lost in the noise in that band
			compare(ByBandwidth, 0, whole, other, bandTolerance)
		}
	}
	return clearest
}

// mainColumns returns the few varying columns with the most effect.
func (e *equation) mainColumns() []int {
	const few = 3
	columns := slices.DeleteFunc(slices.Clone(e.verdict.Excited), e.constant)
	slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(e.chosen.Fit.Effect(b), e.chosen.Fit.Effect(a)) })
	return columns[:min(few, len(columns))]
}

// byAmplitude splits the blocks, in runs, by how far a column is from its mean. A missing nonlinear term shows here
// even when the log is alike from start to end.
func byAmplitude(blocks []*moments.Block, column int) (small, large []*moments.Block) {
	runs := moments.Groups(blocks, max(moments.Rows(blocks)/amplitudeGroups, amplitudeRows))
	if len(runs) == 0 {
		return nil, nil
	}
	total := moments.Total(blocks)
	sizes := make([]float64, len(runs))
	for i, run := range runs {
		away := run.Sum[column]/run.Rows - total.Sum[column]/total.Rows
		sizes[i] = run.Spread(column)/run.Rows + away*away
	}
	border := numeric.Quantile(sizes, smallShare)
	for i, run := range runs {
		if sizes[i] <= border {
			small = append(small, run.Blocks...)
		} else {
			large = append(large, run.Blocks...)
		}
	}
	return small, large
}
