package design

import (
	"maps"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/expr"
	"apefit/internal/numeric"
	"apefit/internal/simulate"
	"apefit/internal/wording"
)

// start is a vector of unknowns with its equilibrium.
type start struct {
	x, states []float64
	slopes    []float64 // ∂states/∂x, unknown by unknown
}

// setTrims gives each column its trim: the user's, or else the fitted log's.
func (p *plant) setTrims() error {
	var lacking []string
	p.trims = make([]float64, len(p.columns))
	for i, c := range p.columns {
		level, found := p.logged(c)
		given, isGiven := p.Trims[c]
		switch {
		case isGiven:
			p.trims[i] = given
		case found:
			p.trims[i] = level.Trim
		case i >= len(p.inputs) && !slices.ContainsFunc(p.limits, func(l limit) bool { return c == "limit "+l.signal }):
			lacking = append(lacking, c)
		}
	}
	for i, in := range p.inputs {
		given, isGiven := p.Trims[in.name]
		if !isGiven {
			given = p.atTrim(p.x, in.node)[0]
		}
		p.trims[i] = given
	}
	for _, name := range slices.Sorted(maps.Keys(p.Trims)) {
		isState := slices.ContainsFunc(p.plan.States, func(s simulate.State) bool { return s.Name == name })
		if !isState && !slices.Contains(p.columns, name) && !slices.Contains(p.Inputs, name) || !numeric.Finite(p.Trims[name]) {
			return refuse("--trim %s: it takes a number for an input, a state, or a column that the equations use", name)
		}
	}
	if len(lacking) > 0 {
		p.warn("no_trim", "the result does not hold the trim of %s, so the design starts from 0; give --trim, or run the fit again", wording.Listed(lacking))
	}
	return nil
}

// atTrim returns the values of some expressions with every column at its trim.
func (p *plant) atTrim(x []float64, nodes ...*expr.Node) (values []float64) {
	const rows = 16
	g := &grid{plant: p, step: 1 / p.Rate, rows: rows}
	values = make([]float64, len(nodes))
	g.evaluate(x, nodes, []wave{nil}, func(_, node, first int, value, _ []float64) {
		if at := rows/2 - first; at >= 0 && at < len(value) {
			values[node] = value[at]
		}
	})
	return values
}

// findTrim finds the equilibria, refuses an unstable one, and returns the speed of the fastest mode, in 1/s.
func (p *plant) findTrim() (speed float64, err error) {
	const mostGrowth = 1 // e-foldings over the manoeuvre: a slow spiral mode can be flown
	guess := make([]float64, len(p.plan.States))
	for i, s := range p.plan.States {
		given, isGiven := p.Trims[s.Name]
		switch {
		case isGiven:
			guess[i] = given
		case s.Logged != nil:
			guess[i] = p.atTrim(p.x, s.Logged)[0]
		case s.Hidden >= 0 && p.model.States[s.Hidden].Initial != nil:
			guess[i] = p.model.States[s.Hidden].Initial.Evaluate(p.x)
		}
	}
	stepper := p.plan.Stepper(1)
	nominal, jacobian := p.equilibrium(stepper, p.x, guess)
	var modes mat.Eigen
	if jacobian != nil && modes.Factorize(jacobian, mat.EigenNone) {
		for _, mode := range modes.Values(nil) {
			if real(mode)*p.duration > mostGrowth {
				return 0, refuse("the plant is unstable at trim: a disturbance doubles every %.3g s, so no input can be flown without a controller. "+
					"Write the controller's law into the model, and design its reference with --input; or check --trim", math.Ln2/real(mode))
			}
			speed = max(speed, cmplx.Abs(mode))
		}
	}
	p.starts = []start{nominal}
	for _, x := range p.variants() {
		variant, _ := p.equilibrium(stepper, x, nominal.states)
		p.starts = append(p.starts, variant)
	}
	return speed, nil
}

// equilibrium solves f(s) = 0 by Newton's method, and returns ∂f/∂s there if it is finite. A state on which no rate depends,
// such as a position or a charge, stays where it is, and may drift.
func (p *plant) equilibrium(s *simulate.Stepper, x, guess []float64) (found start, jacobian *mat.Dense) {
	const steps, rank = 30, 1e-10
	n := len(guess)
	found = start{x, slices.Clone(guess), make([]float64, n*len(p.unknowns))}
	drives := p.atTrim(x, (&grid{plant: p, step: 1 / p.Rate}).drives(p.plan)...)
	s.Set(x, nil, nil)
	least, states := math.Inf(1), slices.Clone(guess)
	for range min(n, 1) * steps {
		copy(s.X, states)
		s.Restart()
		rates := slices.Concat(s.Rates(drives)...)
		if !numeric.Finite(floats.Sum(rates)) {
			break
		}
		columns := mat.NewDense(len(rates)/n, n, rates) // f, ∂f/∂s and ∂f/∂x, transposed
		slope := mat.DenseCopyOf(columns.Slice(1, n+1, 0, n).T())
		for i := range n {
			if floats.Norm(columns.RawRowView(1+i), 1) == 0 {
				columns.SetCol(i, make([]float64, len(rates)/n))
			}
		}
		var svd mat.SVD
		var solved mat.Dense
		solvable := svd.Factorize(columns.Slice(1, n+1, 0, n).T(), mat.SVDThin) && svd.Rank(rank) > 0
		if solvable {
			svd.SolveTo(&solved, columns.T(), svd.Rank(rank))
		}
		miss := floats.Norm(columns.RawRowView(0), 2)
		if miss < least {
			least, jacobian = miss, slope
			copy(found.states, states)
			for j := 0; solvable && j < len(p.unknowns); j++ {
				floats.ScaleTo(found.slopes[j*n:][:n], -1, mat.Col(nil, 1+n+j, &solved))
			}
		}
		if miss == 0 || !solvable {
			break
		}
		floats.Sub(states, mat.Col(nil, 0, &solved))
	}
	return found, jacobian
}

// outputTrims returns every output's value at the equilibrium.
func (p *plant) outputTrims() (trims []float64) {
	s, drives := p.plain.Stepper(1), p.atTrim(p.x, (&grid{plant: p}).drives(p.plain)...)
	s.Set(p.x, nil, nil)
	copy(s.X, p.starts[0].states)
	for o, miss := range s.Residuals(drives, []float64{1}) {
		trims = append(trims, drives[p.plain.Outputs[o].Measured]-miss[0])
	}
	return trims
}
