package design

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/kernel"
	"apefit/internal/numeric"
	"apefit/internal/simulate"
	"apefit/internal/system"
)

// aftermath is the share of the duration for which the limits are watched once the input has ended.
const aftermath = 0.2

// grid is the instants at which manoeuvres are simulated: steps + 1 of the manoeuvre, and then its aftermath.
type grid struct {
	*plant
	step        float64
	steps, rows int
	widths      []float64 // of the switches' ramps

	value, before, ratios []float64 // kept from one flight to the next
}

func (p *plant) newGrid(steps int) *grid {
	return &grid{plant: p, step: p.duration / float64(steps), steps: steps, rows: steps + 1 + int(aftermath*float64(steps))}
}

// wave holds each input, from trim, at the instants of the manoeuvre.
type wave [][]float64

// times multiplies each input by its amplitude and by scale, in place.
func (w wave) times(amplitudes []float64, scale float64) wave {
	for i, values := range w {
		floats.Scale(amplitudes[i]*scale, values)
	}
	return w
}

// outcome is what one manoeuvre gives.
type outcome struct {
	cost   float64   // the criterion; infinite if the simulation failed
	errors []float64 // by unknown; infinite where it is not determined
	// shares holds the largest share of each limit that is used, and peak the largest of those.
	shares []float64
	peak   float64
	traces [][]float64 // by output, from trim; only where asked for
}

// drives returns the expressions of a plan's columns.
func (g *grid) drives(plan *simulate.Plan) (nodes []*expr.Node) {
	const nudge = 0.02
	for _, d := range plan.Drives {
		nodes = append(nodes, d.Node)
	}
	for _, slope := range plan.Slopes {
		u := g.unknowns[slope.Unknown]
		below, above := u.value-nudge*u.scale, u.value+nudge*u.scale
		switch u.Role {
		case "delay": // a staircase shows no shorter one
			below, above = u.value-g.step/2, u.value+g.step/2
		case "lag", "highpass":
			below = max(below, 0)
		}
		nodes = append(nodes, system.Secant(plan.Drives[slope.Drive].Node, slope.Unknown, below, above))
	}
	return nodes
}

// evaluate passes on some expressions of the columns for each wave: at consecutive rows from a first one, and just before them.
func (g *grid) evaluate(x []float64, nodes []*expr.Node, waves []wave, each func(lane, node, first int, value, before []float64)) {
	var e *evaluator.Evaluator
	var values, befores []*evaluator.Register
	lane := 0
	e = evaluator.New(evaluator.Settings{
		Unknowns: x, Step: g.step, Extend: true, Held: func(string) bool { return false },
		Input: func(column string, _ bool) int { return slices.Index(g.columns, column) },
	}, func(from, to int) error {
		for i := range nodes {
			each(lane, i, e.Dropped+from, values[i].Values[from:to], befores[i].Values[from:to])
		}
		return nil
	})
	for _, n := range nodes {
		values, befores = append(values, e.Value(n)), append(befores, e.Before(n))
	}
	columns, times := make([][]float64, len(g.columns)), g.times(g.rows)
	for i, trim := range g.trims {
		columns[i] = slices.Repeat([]float64{trim}, g.rows)
	}
	for ; lane < len(waves); lane++ {
		for i, fromTrim := range waves[lane] {
			copy(columns[i], fromTrim)
			floats.AddConst(g.trims[i], columns[i][:len(fromTrim)])
		}
		_ = cmp.Or(e.Push(times, columns), e.Break()) // their only errors are those of the function above
	}
}

func (g *grid) times(rows int) []float64 {
	times := make([]float64, rows)
	for k := range times {
		times[k] = float64(k) * g.step
	}
	return times
}

// layOut fills value and before with a plan's columns, row by row, a wave in each lane.
func (g *grid) layOut(plan *simulate.Plan, x []float64, waves []wave, lanes int) {
	const edge = 4 // rows at either end in which a derivative may have no value
	nodes := g.drives(plan)
	size, resting := len(nodes)*lanes, g.atTrim(x, nodes...)
	g.value, g.before = kernel.Resize(g.value, g.rows*size), kernel.Resize(g.before, g.rows*size)
	for i, x := range resting {
		kernel.Fill(g.value[i*lanes:][:lanes], x)
	}
	for k := range g.rows {
		copy(g.value[k*size:], g.value[:size])
		copy(g.before[k*size:], g.value[:size])
	}
	var moving []*expr.Node
	var places []int
	for i, n := range nodes {
		if n.Find(func(m *expr.Node) bool {
			return m.Op == expr.Time || m.Op == expr.Column && slices.Contains(g.columns[:len(g.inputs)], m.Text)
		}) != nil {
			moving, places = append(moving, n), append(places, i)
		}
	}
	g.evaluate(x, moving, waves, func(lane, node, first int, value, before []float64) {
		for k := range value {
			if row := first + k; row >= edge && row < g.rows-edge || numeric.Finite(value[k]+before[k]) {
				at := row*size + places[node]*lanes + lane
				g.value[at], g.before[at] = value[k], before[k]
			}
		}
	})
}

// simulate integrates the waves from an equilibrium, and calls atRow at each instant. It reports false if that was cut short.
func (g *grid) simulate(plan *simulate.Plan, from start, waves []wave, atRow func(s *simulate.Stepper, row int, drives []float64)) bool {
	const fineness, mostSubsteps, betweenLooks = 0.5, 200, 32
	lanes, n := (len(waves)+3)/4*4, len(plan.States)
	g.layOut(plan, from.x, waves, lanes)
	s := plan.Stepper(lanes)
	s.Set(from.x, nil, nil)
	if plan.Directions > 0 { // only sensitivities need ramps
		s.Set(from.x, nil, g.widths)
	}
	s.Restart()
	for i, state := range from.states {
		kernel.Fill(s.X[i*lanes:][:lanes], state)
		for j := 0; j < plan.Directions-n && !g.startsKnown(i); j++ {
			kernel.Fill(s.X[((1+n+j)*n+i)*lanes:][:lanes], from.slopes[j*n+i])
		}
	}
	size, h := plan.Columns()*lanes, slices.Repeat([]float64{g.step}, lanes)
	middle, substeps := make([]float64, size), 1.0
	for k := range g.rows {
		now := g.value[k*size:][:size]
		atRow(s, k, now)
		if k%betweenLooks == 0 && (k == 0 || plan.Nonlinear()) {
			substeps = min(simulate.Substeps(s.Speed(now, len(waves))*g.step, fineness), mostSubsteps)
		}
		if g.ctx.Err() != nil {
			return false
		}
		if k+1 < g.rows {
			end := g.before[(k+1)*size:][:size]
			kernel.Mix(middle, kernel.Times(0.5, now), kernel.Times(0.5, end))
			s.Step(h, [3][]float64{now, middle, end}, int(substeps))
			g.work += substeps * float64(plan.Size()*lanes)
		}
	}
	return true
}

// startsKnown reports whether a fit is told a state's initial value. It fits the others.
func (p *plant) startsKnown(state int) bool {
	hidden := p.plan.States[state].Hidden
	return hidden >= 0 && (p.model.States[hidden].Integral || p.model.States[hidden].Initial != nil)
}

// fly simulates the waves. With sensitivities it gives their errors, and adds to each limited signal what the unknowns'
// standard errors make of it, to first order, and its back-off. It leaves in g.ratios the share of each side of each limit, row by row and a
// wave after another.
func (g *grid) fly(plan *simulate.Plan, from start, waves []wave, traced bool) []outcome {
	lanes, outputs, width, n := len(waves), len(plan.Outputs), plan.Directions, len(plan.States)
	vector := func(count int) []float64 { return make([]float64, count*lanes) }
	information, predicted, weighted, product, margin := vector(width*width), vector(outputs), vector(1), vector(1), vector(1)
	origins := vector(len(g.limits) * (width + 1)) // each limit's signal and its sensitivities: at the start, or for a rate a row ago
	outcomes, ones, perLane := make([]outcome, lanes), slices.Repeat([]float64{1}, lanes+3), 2*len(g.limits)*g.rows
	g.ratios = kernel.Resize(g.ratios, lanes*perLane)
	for lane := range outcomes {
		outcomes[lane] = outcome{cost: math.Inf(1), shares: make([]float64, len(g.limits)), traces: make([][]float64, outputs)}
	}
	whole := g.simulate(plan, from, waves, func(s *simulate.Stepper, row int, drives []float64) {
		z := s.Residuals(drives, ones)
		for o, output := range plan.Outputs {
			kernel.AddScaled(predicted[o*lanes:][:lanes], drives[output.Measured*s.Lanes:], -1, z[width*outputs+o])
			for lane := 0; traced && lane < lanes; lane++ {
				outcomes[lane].traces[o] = append(outcomes[lane].traces[o], predicted[o*lanes+lane])
			}
			for i := 0; i < width && o < g.sensors && row <= g.steps; i++ {
				floats.ScaleTo(weighted, g.step*g.Rate/(g.noise[o]*g.noise[o]), z[i*outputs+o][:lanes])
				for j := range i + 1 {
					sum := information[(i*width+j)*lanes:][:lanes]
					kernel.Mul(product, weighted, z[j*outputs+o])
					kernel.AddScaled(sum, sum, 1, product)
				}
			}
		}
		for i, l := range g.limits {
			change := func(direction int, now []float64) []float64 {
				origin := origins[(i*(width+1)+direction)*lanes:][:lanes]
				if row == 0 {
					copy(origin, now)
				}
				kernel.AddScaled(product, now, -1, origin)
				if l.ofRate {
					floats.Scale(1/g.step, product)
					copy(origin, now)
				}
				return product
			}
			clear(margin)
			for d := n; d < width; d++ {
				slope := change(d, z[d*outputs+l.output])
				kernel.Mul(slope, slope, slope)
				kernel.AddScaled(margin, margin, g.unknowns[d-n].doubt*g.unknowns[d-n].doubt, slope)
			}
			factor := 1 / l.gain
			if width > 0 {
				factor *= l.backOff
			}
			for lane, y := range change(width, predicted[l.output*lanes:]) {
				spread := math.Sqrt(margin[lane]) * math.Abs(factor)
				up, down := (y*factor+spread)/l.high, (y*factor-spread)/l.low
				at := lane*perLane + 2*(row*len(g.limits)+i)
				g.ratios[at], g.ratios[at+1], outcomes[lane].shares[i] = up, down, max(outcomes[lane].shares[i], up, down)
			}
		}
	})
	own := make([]float64, width*width)
	for lane := range outcomes {
		o, last := &outcomes[lane], 0.0
		for i := range outputs {
			last += predicted[i*lanes+lane]
		}
		o.peak = slices.Max(append([]float64{0}, o.shares...))
		if !whole || !numeric.Finite(o.peak+last) {
			o.peak = math.Inf(1)
			continue
		}
		for i := range own {
			own[i] = information[i*lanes+lane]
		}
		if width > 0 {
			o.cost, o.errors = g.judge(own)
		}
	}
	return outcomes
}

// worst returns the largest shares of the limits that the waves use, with the assumed values or in any variant.
func (g *grid) worst(waves []wave) []outcome {
	outcomes := g.fly(g.plain, g.starts[0], waves, false)
	for _, variant := range g.starts[1:] {
		for lane, other := range g.fly(g.plain, variant, waves, false) {
			o := &outcomes[lane]
			o.peak = max(o.peak, other.peak)
			for i, share := range other.shares {
				o.shares[i] = max(o.shares[i], share)
			}
		}
	}
	return outcomes
}
