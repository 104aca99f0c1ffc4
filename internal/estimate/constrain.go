package estimate

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/nls"
)

const (
	coefficientStarts = 64
	coefficientTrials = 200
	// sameCost is the difference in χ² within which the earlier of two starts wins, so that positive values are preferred.
	sameCost = 0.01
)

// constrain finds the unknowns whose coefficients g(x) come closest to the regressions' free ones θ:
//
//	minimise ‖Root·(g(x) − θ)‖²
//
// within their bounds and with their priors. That is the equations' own sum of squares, since it is quadratic in g.
// inner holds the values of the unknowns inside signals, and is nil if there are none.
func (p *problem) constrain(e *Estimate, inner []float64) error {
	if p.plain() {
		n := len(e.Theta)
		e.Unknowns = Unknowns{Values: slices.Clone(e.Theta), Bounds: p.bounds, Standings: make([]Standing, n), space: e.Result.Determined, slack: e.Slack, errors: e.Errors, linear: true}
		e.Jacobian = mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
		e.judge(p.data.Unknowns)
		return nil
	}
	g, unknowns := e.form.function(), p.withDivisors(p.dividesIn(e.form.nodes()))
	starts, err := p.coefficientStarts(e, inner)
	if err != nil {
		return err
	}
	best := nls.Solution[int]{Point: &nls.Point[int]{X: starts[0]}, Converged: true}
	for k := 0; k < len(starts) && e.Root != nil; k++ {
		found, err := nls.Minimize(func(x []float64, _ *nls.Point[int]) (*nls.Point[int], error) {
			values, jacobian := g(x)
			return distance(e.Root, floats.SubTo(values, e.Theta, values), jacobian), p.ctx.Err()
		}, unknowns, starts[k], coefficientTrials)
		if err != nil {
			return err
		}
		if k == 0 || found.Cost < best.Cost-sameCost || math.IsNaN(best.Cost) || found.Converged && !best.Converged && found.Cost < best.Cost+sameCost {
			best = found
		}
		if best.Converged && best.Cost < sameCost { // none can do better
			break
		}
	}
	_, jacobian := g(best.X)
	var root *mat.Dense
	if e.Root != nil {
		root = new(mat.Dense)
		root.Mul(e.Root, jacobian)
	}
	e.Unknowns, e.Unsettled = newUnknowns(best.X, unknowns, root, nil), !best.Converged
	e.slack = e.Slack
	e.conclude(&e.Information, p.data.Unknowns, e.Unsettled)
	if !e.Unsettled {
		e.blameForm(nls.Spanned(rowsOf(jacobian), e.scales, nls.Rounding))
	}
	e.moveTo(e.Values)
	return nil
}

// moveTo describes the regressions at the coefficients that some unknowns give.
func (e *Estimate) moveTo(x []float64) {
	var theta []float64
	theta, e.Jacobian = e.form.function()(x)
	e.Result = e.At(theta)
}

// distance returns ‖root·miss‖² as a point of a search, given the Jacobian of the coefficients.
func distance(root *mat.Dense, miss []float64, jacobian *mat.Dense) *nls.Point[int] {
	const resolution = 1e-6 // a step of a thousandth of a standard error
	var residual, score mat.VecDense
	var j mat.Dense
	residual.MulVec(root, mat.NewVecDense(len(miss), miss))
	j.Mul(root, jacobian)
	score.MulVec(j.T(), &residual)
	point := &nls.Point[int]{Cost: mat.Dot(&residual, &residual), Score: score.RawVector().Data, Information: new(mat.SymDense), Resolution: resolution}
	point.Information.SymOuterK(1, j.T())
	return point
}

// coefficientStarts returns where to start from. An unknown that is a coefficient by itself starts at that one's estimate,
// and if all are, one start is enough.
func (p *problem) coefficientStarts(e *Estimate, inner []float64) (starts [][]float64, err error) {
	known := map[int]float64{}
	for i, c := range e.form.coefficients {
		if n := c.node.Bare(); len(n.Args) == 0 && n.HasUnknown() && (e.Identified[i] || e.Theta[i] != 0) {
			known[c.log.Place(n.Index)] = e.Theta[i]
		}
	}
	for _, i := range p.inner() {
		known[i] = inner[i]
	}
	maps.DeleteFunc(known, func(i int, value float64) bool { return value == 0 && !slices.Contains(p.inner(), i) })
	if len(known) == len(p.bounds) {
		x := make([]float64, len(known))
		for i, value := range known {
			x[i] = value
		}
		return [][]float64{x}, nil
	}
	excerpt, err := p.data.Excerpt(p.ctx, innerRows, 0, nil)
	if err != nil {
		return nil, err
	}
	starter, err := p.newStarter(excerpt)
	if err != nil {
		return nil, err
	}
	for k := range coefficientStarts {
		x, _ := starter.start(k)
		for i, value := range known {
			x[i] = value
		}
		starts = append(starts, x)
	}
	return starts, nil
}

func rowsOf(m *mat.Dense) (rows [][]float64) {
	for i := range m.RawMatrix().Rows {
		rows = append(rows, m.RawRowView(i))
	}
	return rows
}
