package simulate

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/graph"
	"apefit/internal/lti"
	"apefit/internal/numeric"
)

// Tangent is a plant's linear model, for deviations from an operating point.
type Tangent struct {
	lti.Model
	States []string
	Point  []float64 // the states there
	Exact  bool      // the plant is linear, so the point does not matter
}

// slopes gives the rates and then the outputs, with their gradients, at a point: the states, the ports, and the rest.
type slopes func(point []float64) (values []float64, gradients [][]float64)

// Linearise returns the tangent where the Inputs, the Outputs and the Levels have the given means, in that order.
// A switch, such as sign(v), has no slope.
func (p *Plant) Linearise(means []float64) (*Tangent, error) {
	if p.obstacle != nil {
		return nil, p.obstacle
	}
	g, n, t := p.form.graph, len(p.form.States), &Tangent{}
	outputs, levels := means[len(p.Inputs):][:len(p.Outputs)], means[len(p.Inputs)+len(p.Outputs):]
	var variables, functions []graph.ID
	var point []float64
	var hidden []int
	for i, s := range p.form.States {
		t.States, variables, functions, point = append(t.States, s.Name), append(variables, s.value), append(functions, s.rate), append(point, 0)
		if s.levelled() {
			point[i], levels = levels[0], levels[1:]
		} else if s.Logged == nil {
			hidden = append(hidden, i)
		}
	}
	for _, o := range p.form.Outputs {
		functions = append(functions, o.predicted)
	}
	for _, port := range p.ports {
		variables, point = append(variables, port.value), append(point, 0)
		if port.order == 0 {
			point[len(point)-1] = means[port.input]
		}
	}
	given := map[graph.ID]graph.ID{}
	for _, i := range slices.Sorted(maps.Keys(p.form.unknowns)) {
		given[p.form.unknowns[i]] = g.Constant(p.vector[i])
	}
	for _, r := range p.form.switches {
		given[r.width] = graph.Zero
	}
	functions = apply(g.Substitute(given), functions)
	var entries []graph.ID
	for _, v := range variables {
		entries = append(entries, apply(g.By(v), functions)...)
	}
	t.Exact = !slices.ContainsFunc(entries, g.Dependents(variables...))

	at := slopes(g.Linearise(functions, variables))
	point = at.trim(point, hidden, n, outputs)
	_, gradients := at(point)
	if t.Point = point[:n]; !numeric.Finite(floats.Sum(slices.Concat(gradients...)) + floats.Sum(point)) {
		return nil, errors.New("the equations have no finite slope at the means of the signals")
	}
	if err := p.fill(t, gradients); err != nil {
		return nil, err
	}
	return t, nil
}

// fill sorts the gradients into the matrices. A derivative of an input leaves ẋ = A·x + b·u̇ by the change of state
// z = x − b·u, which gives ż = A·z + A·b·u and y = C·z + C·b·u.
func (p *Plant) fill(t *Tangent, rows [][]float64) error {
	n := len(t.States)
	for j, high := range slices.Backward(p.ports) { // a derivative comes after what it is the derivative of
		if high.order == 0 {
			continue
		}
		low := p.findPort(port{input: high.input, order: high.order - 1, delay: high.delay})
		for i, row := range rows {
			for k := range n {
				row[n+low] += row[k] * rows[k][n+j]
			}
			if i >= n && row[n+j] != 0 {
				return fmt.Errorf("%s follows the derivative of %s at once, which A, B, C and D cannot express", p.Outputs[i-n].Name, p.Inputs[high.input].Name)
			} else if row[n+j] != 0 {
				t.States[i] += " less a multiple of " + p.Inputs[high.input].Name
			}
		}
	}
	a, b := make([][]float64, len(rows)), make([][]float64, len(rows))
	for j, port := range p.ports {
		if port.order == 0 {
			t.Ports = append(t.Ports, lti.Port{Input: port.input, Delay: port.delay})
		}
		for i := 0; i < len(rows) && port.order == 0; i++ {
			b[i] = append(b[i], rows[i][n+j])
		}
	}
	for i, row := range rows {
		a[i] = row[:n]
	}
	t.A, t.C, t.B, t.D = a[:n], a[n:], b[:n], b[n:]
	return nil
}

// trim places the hidden states where they rest and give the outputs' means, as nearly as can be, by Gauss–Newton steps.
// A table is level beyond its ends and a root has no slope at 0, so there are several starts.
func (at slopes) trim(point []float64, hidden []int, states int, outputs []float64) []float64 {
	const steps, halvings = 30, 20
	if len(hidden) == 0 {
		return point
	}
	rows := slices.Clone(hidden)
	for o := range outputs {
		rows = append(rows, states+o)
	}
	miss := func(x []float64) (size float64, residual *mat.VecDense, jacobian *mat.Dense) {
		values, gradients := at(x)
		floats.Sub(values[states:], outputs)
		residual, jacobian = mat.NewVecDense(len(rows), nil), mat.NewDense(len(rows), len(hidden), nil)
		for i, row := range rows {
			residual.SetVec(i, values[row])
			for j, state := range hidden {
				jacobian.Set(i, j, gradients[row][state])
			}
		}
		if size = residual.Norm(2); !numeric.Finite(size + mat.Sum(jacobian)) {
			size = math.Inf(1)
		}
		return size, residual, jacobian
	}
	best, least := point, math.Inf(1)
	for _, start := range []float64{0, 0.5, 50} {
		x := slices.Clone(point)
		for _, state := range hidden {
			x[state] = start
		}
		size, residual, jacobian := miss(x)
		for step, improved := 0, true; step < steps && improved && numeric.Finite(size); step++ {
			var svd mat.SVD
			var move mat.VecDense
			if !svd.Factorize(jacobian, mat.SVDThin) || svd.Rank(1e-12) == 0 {
				break
			}
			svd.SolveVecTo(&move, residual, svd.Rank(1e-12))
			improved = false
			for k := 0; k < halvings && !improved; k++ {
				trial := slices.Clone(x)
				for j, state := range hidden {
					trial[state] -= math.Ldexp(move.AtVec(j), -k)
				}
				if s, r, j := miss(trial); s < size*(1-1e-9) {
					x, size, residual, jacobian, improved = trial, s, r, j, true
				}
			}
		}
		if size < 0.99*least-1e-12 {
			best, least = x, size
		}
	}
	return best
}
