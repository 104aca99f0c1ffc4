package regress

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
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
	Position  float64 // on the tape, for ByTime
	Equations [2]int

	excess float64 // the difference over the least that would count
}

// opinion is what one set of tiles says of the parameters that it identifies, by column.
type opinion map[int]belief

type belief struct{ value, stdError, freedom float64 }

func opinionOf(p *part, verdict excite.Verdict) opinion {
	o := opinion{}
	if len(p.columns) == 0 {
		return o
	}
	errors := p.uncertainty()
	for a, c := range p.columns {
		if !slices.ContainsFunc(verdict.Relations, func(r excite.Relation) bool { return slices.Contains(r.On, c) }) {
			o[c] = belief{p.theta[a], errors.stdError(a), errors.freedom[a]}
		}
	}
	return o
}

// opinionFrom fits some of the equation's tiles, as far as they are excited by themselves.
func (e *equation) opinionFrom(tiles []*moments.Block) opinion {
	if rowsOf(tiles) < 6*float64(len(e.Terms)+2) || len(tiles) < 8 {
		return nil
	}
	sums := &moments.Total(tiles).Sums
	var noise mat.SymDense
	noise.ScaleSym(sums.Rows/e.judged.sums.Rows, e.noise)
	order := slices.DeleteFunc(e.precedence(), func(c int) bool { return !slices.Contains(e.verdict.Excited, c) })
	verdict := excite.Judge(gather(sums.Gram, sums.Width, count(len(e.Terms))), &noise, sums.Rows, order)
	for a, c := range e.part.columns { // a term that cannot be fitted here may be left out only if it does little here
		if value := e.part.theta[a]; !slices.Contains(verdict.Excited, c) && value*value*sums.Energy(c) > 0.01*sums.Energy(sums.Width-1) {
			return nil
		}
	}
	p := e.instrumented(tiles, verdict.Excited)
	verdict.Relations = append(verdict.Relations, e.verdict.Relations...)
	return opinionOf(p, verdict)
}

// excess compares two opinions on a column with the least difference that is beyond chance and large enough to matter.
func (e *equation) excess(c int, a, b opinion, other int, tolerance float64) ([2]float64, float64) {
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
		tQuantile(1e-4, freedom)*math.Sqrt(va+vb),
		tolerance*max(math.Abs(first.value), math.Abs(second.value)),
		0.03*math.Sqrt(s.Spread(s.Width-1)/s.Energy(c)), // 3% of the equation
	)
	return [2]float64{first.value, second.value}, math.Abs(first.value-second.value) / least
}

// disagreements returns the clearest disagreement within each equation, and those between equations.
func disagreements(equations []*equation) []Disagreement {
	var found []Disagreement
	for i, e := range equations {
		if len(e.verdict.Excited) == 0 {
			continue
		}
		e.opinion = opinionOf(e.part, e.verdict)
		if d := e.clearestDisagreement(); d.excess > 1 {
			found = append(found, d)
		}
		for _, earlier := range equations[:i] {
			for c, term := range e.Terms {
				for other, shared := range earlier.Terms {
					if shared.Parameter != term.Parameter {
						continue
					}
					if values, excess := e.excess(c, e.opinion, earlier.opinion, other, 0.05); excess > 1 {
						found = append(found, Disagreement{Split: ByEquation, Parameter: term.Parameter, Values: values, Equations: [2]int{e.index, earlier.index}})
					}
				}
			}
		}
	}
	return found
}

func (e *equation) clearestDisagreement() Disagreement {
	var clearest Disagreement
	compare := func(split Split, position float64, a, b opinion, tolerance float64) {
		for c, term := range e.Terms {
			if values, excess := e.excess(c, a, b, c, tolerance); excess > clearest.excess {
				clearest = Disagreement{split, term.Parameter, values, position, [2]int{e.index, e.index}, excess}
			}
		}
	}
	if s := e.chosen.sums; s.Rows > 6*float64(len(e.Terms)+2) && len(e.verdict.Relations) == 0 {
		if fit := leastSquares(centred(s), e.part.columns); 2*fit.rss < e.chosen.all.rss {
			without, with := opinion{}, opinion{}
			for a, c := range fit.columns {
				if moves(s, c) { // halving the residual is beyond chance, so only the size of the change is in question
					without[c], with[c] = belief{value: e.part.theta[a]}, belief{value: fit.theta[a]}
				}
			}
			if compare(ByOffset, 0, without, with, 0.05); clearest.excess > 1 {
				return clearest
			}
		}
	}
	tiles := e.judged.kept
	clock := newInformationClock([]*part{e.part})
	for _, share := range []float64{0.5, 0.25, 0.75} {
		if cut := slices.IndexFunc(tiles, func(t *moments.Block) bool { return clock.at(t.Middle()) >= share }); cut > 0 {
			compare(ByTime, tiles[cut].From, e.opinionFrom(tiles[:cut]), e.opinionFrom(tiles[cut:]), 0.05)
		}
	}
	if clearest.excess > 1 {
		return clearest
	}
	for _, c := range e.mainColumns() {
		small, large := byAmplitude(tiles, c)
		compare(ByAmplitude, 0, e.opinionFrom(small), e.opinionFrom(large), 0.05)
	}
	for _, v := range e.views {
		// A finer level has a say only if noise, which could bias it, has not yet taken over its residual.
		finer := v.level < e.chosen.level-1 && v.unexplained() < 4*e.chosen.unexplained()
		if finer || v.level == e.judged.level+2 {
			other := e.opinionFrom(v.kept)
			maps.DeleteFunc(other, func(c int, _ belief) bool { return v.all.effect(c) < 1 }) // lost in the noise at that level
			compare(ByBandwidth, 0, e.opinion, other, 0.15)
		}
	}
	return clearest
}

func (v *view) unexplained() float64 { return 1 - determination(v.sums, v.all.rss) }

// mainColumns returns the few varying columns with the most effect.
func (e *equation) mainColumns() []int {
	const few = 3
	columns := slices.DeleteFunc(slices.Clone(e.verdict.Excited), func(c int) bool { return e.chosen.constant[c] })
	slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(e.chosen.all.effect(b), e.chosen.all.effect(a)) })
	return columns[:min(few, len(columns))]
}

// byAmplitude splits the tiles, in runs, by how far a column is from its mean. A missing nonlinear term shows here
// even when the log is alike from start to end.
func byAmplitude(tiles []*moments.Block, column int) (small, large []*moments.Block) {
	runs := blocks(tiles, max(rowsOf(tiles)/256, 4))
	if len(runs) == 0 {
		return nil, nil
	}
	total := moments.Total(tiles)
	sizes := make([]float64, len(runs))
	for i, run := range runs {
		away := run.Sum[column]/run.Rows - total.Sum[column]/total.Rows
		sizes[i] = run.Spread(column)/run.Rows + away*away
	}
	border := quantile(sizes, 0.6)
	for i, run := range runs {
		if sizes[i] <= border {
			small = append(small, run.tiles...)
		} else {
			large = append(large, run.tiles...)
		}
	}
	return small, large
}
