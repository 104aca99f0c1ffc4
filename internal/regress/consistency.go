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
	"apefit/model"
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

// subsetEstimate is what one set of blocks says.
type subsetEstimate struct {
	identified map[int]coefficient // by canonical column
	given      []float64           // the coefficients of the terms as given
}

type coefficient struct{ value, stdError, freedom float64 }

func (e *regression) subsetEstimateOf(p *part, verdict excite.Verdict) subsetEstimate {
	if len(p.Columns) == 0 {
		return subsetEstimate{}
	}
	return subsetEstimate{identified(p.Theta, p.uncertainty(), verdict), e.coefficients(p)}
}

func identified(values []float64, errors *uncertainty, verdict excite.Verdict) map[int]coefficient {
	found := map[int]coefficient{}
	for a, c := range verdict.Excited {
		if !tangled(verdict, c) {
			found[c] = coefficient{values[a], errors.stdError(a), errors.freedom[a]}
		}
	}
	return found
}

// estimateOn fits some of the equation's blocks, as far as they are excited by themselves.
func (e *regression) estimateOn(blocks []*moments.Block) subsetEstimate {
	if moments.Rows(blocks) < screen.EnoughRows(len(e.Terms)) || len(blocks) < fewestSubsetBlocks {
		return subsetEstimate{}
	}
	sums := &moments.Total(blocks).Sums
	var noise mat.SymDense
	noise.ScaleSym(sums.Rows/e.judged.Sums.Rows, e.noise)
	order := slices.DeleteFunc(e.precedence(), func(c int) bool { return !slices.Contains(e.verdict.Excited, c) })
	verdict := excite.Judge(sums.GramOf(numeric.Indices(len(e.Terms))), &noise, sums.Rows, order)
	for a, c := range e.part.Columns { // a term that cannot be fitted here may be left out only if it does little here
		if value := e.part.Theta[a]; !slices.Contains(verdict.Excited, c) && value*value*sums.Energy(c) > negligibleTerm*sums.Energy(sums.Width-1) {
			return subsetEstimate{}
		}
	}
	p := e.instrumented(blocks, verdict.Excited)
	verdict.Relations = append(verdict.Relations, e.verdict.Relations...)
	return e.subsetEstimateOf(p, verdict)
}

// excess returns the difference of two estimates over the least that is beyond chance and large enough to matter.
// whole is the size at which the coefficient would account for all of Y.
func excess(first, second coefficient, tolerance, whole float64) float64 {
	va, vb := first.stdError*first.stdError, second.stdError*second.stdError
	freedom := (va + vb) * (va + vb) / (va*va/first.freedom + vb*vb/second.freedom)
	if !(freedom > 1) {
		freedom = 1
	}
	return math.Abs(first.value-second.value) / max(
		numeric.TQuantile(disagreementChance, freedom)*math.Sqrt(va+vb),
		tolerance*max(math.Abs(first.value), math.Abs(second.value)),
		equationTolerance*whole,
	)
}

// wholeSize returns the canonical coefficient at which a column would account for all of Y's variation.
func (e *regression) wholeSize(c int) float64 {
	s := e.part.sums
	return math.Sqrt(s.Spread(s.Width-1) / s.Energy(c))
}

// disagreements returns the clearest disagreement within each equation, and those between equations.
func disagreements(equations []*equation) []Disagreement {
	var found []Disagreement
	for i, e := range equations {
		if len(e.verdict.Excited) == 0 {
			continue
		}
		if d := e.clearestDisagreement(); d.excess > 1 {
			found = append(found, d)
		}
		for _, earlier := range equations[:i] {
			found = append(found, e.disagreementsWith(earlier)...)
		}
	}
	return found
}

// disagreementsWith compares the coefficients that two equations share.
func (e *equation) disagreementsWith(other *equation) (found []Disagreement) {
	var own, theirs map[int]coefficient
	for c, term := range e.Terms {
		shared := slices.IndexFunc(other.Terms, func(t model.Term) bool { return t.Parameter == term.Parameter })
		if shared < 0 || len(other.verdict.Excited) == 0 {
			continue
		}
		if own == nil {
			own, theirs = identified(e.combined, e.givenErrors(), e.verdict), identified(other.combined, other.givenErrors(), other.verdict)
		}
		first, here := own[c]
		second, there := theirs[shared]
		whole := 0.0 // the derivative's own term is all of the equation
		if scale := e.form.given(e.form.part.Weights(len(e.Terms) + 1))[len(e.Terms)]; c != e.form.pivot {
			whole = e.form.wholeSize(c) / math.Abs(scale)
		}
		if here && there && excess(first, second, valueTolerance, whole) > 1 {
			found = append(found, Disagreement{Split: ByEquation, Parameter: term.Parameter, Values: [2]float64{first.value, second.value}, Equations: [2]int{e.index, other.index}})
		}
	}
	return found
}

// clearestDisagreement finds it in canonical form, and states it in a coefficient as given.
func (e *equation) clearestDisagreement() Disagreement {
	var clearest Disagreement
	f := e.form
	compare := func(split Split, position float64, a, b subsetEstimate, tolerance float64) float64 {
		change := func(c int) float64 { return math.Abs(a.given[c]-b.given[c]) / math.Hypot(a.given[c], b.given[c]) }
		for c := range e.Terms {
			first, inA := a.identified[c]
			second, inB := b.identified[c]
			if !inA || !inB || !numeric.Finite(a.given[c]+b.given[c]) {
				continue
			}
			named := c
			if f.pivot < len(e.Terms) && change(f.pivot) > change(c) { // a change of inertia moves every canonical coefficient
				named = f.pivot
			}
			if x := excess(first, second, tolerance, f.wholeSize(c)); x > clearest.excess {
				clearest = Disagreement{split, e.Terms[named].Parameter, [2]float64{a.given[named], b.given[named]}, position, [2]int{e.index, e.index}, x}
			}
		}
		return clearest.excess
	}
	f.compareSubsets(compare)
	return clearest
}

// compareSubsets passes pairs of estimates to compare, which returns the largest excess so far. The splits whose meaning is
// plainest come first, and one that shows a disagreement ends the search.
func (e *regression) compareSubsets(compare func(split Split, position float64, a, b subsetEstimate, tolerance float64) float64) {
	if s := e.chosen.Sums; s.Rows > screen.EnoughRows(len(e.Terms)) && len(e.verdict.Relations) == 0 {
		if fit := s.Centred().LeastSquares(e.part.Columns); offsetGain*fit.RSS < e.chosen.Fit.RSS {
			without := subsetEstimate{map[int]coefficient{}, e.coefficients(e.part)}
			with := subsetEstimate{map[int]coefficient{}, e.coefficients(plainPart(nil, s, fit))}
			for a, c := range fit.Columns {
				if s.Moves(c) { // the smaller residual is beyond chance, so only the size of the change is in question
					without.identified[c], with.identified[c] = coefficient{value: e.part.Theta[a]}, coefficient{value: fit.Theta[a]}
				}
			}
			if compare(ByOffset, 0, without, with, valueTolerance) > 1 {
				return
			}
		}
	}
	most := 0.0
	blocks := e.judged.Kept
	clock := newInformationClock([]*part{e.part})
	for _, share := range []float64{0.5, 0.25, 0.75} {
		if cut := slices.IndexFunc(blocks, func(t *moments.Block) bool { return clock.at(t.Middle()) >= share }); cut > 0 {
			most = compare(ByTime, blocks[cut].From, e.estimateOn(blocks[:cut]), e.estimateOn(blocks[cut:]), valueTolerance)
		}
	}
	if most > 1 {
		return
	}
	whole := e.subsetEstimateOf(e.part, e.verdict)
	for _, c := range e.mainColumns() {
		small, large := byAmplitude(blocks, c)
		compare(ByAmplitude, 0, e.estimateOn(small), e.estimateOn(large), valueTolerance)
	}
	for _, b := range e.bands {
		// A finer band is compared only if noise, which could bias it, has not yet taken over its residual.
		finer := b.Index < e.chosen.Index-1 && b.Unexplained() < noisyBand*e.chosen.Unexplained()
		if (finer || b.Index == e.judged.Index+2) && !e.artefact.bands[b.Index] {
			other := e.estimateOn(b.Kept)
			maps.DeleteFunc(other.identified, func(c int, _ coefficient) bool { return b.Fit.Effect(c) < 1 }) // lost in the noise in that band
			compare(ByBandwidth, 0, whole, other, bandTolerance)
		}
	}
}

// mainColumns returns the few varying columns with the most effect.
func (e *regression) mainColumns() []int {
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
