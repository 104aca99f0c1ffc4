package shooting

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/dataset"
	"apefit/internal/dataset/datasettest"
	"apefit/internal/numeric"
	"apefit/internal/plant"
	"apefit/internal/simulate"
)

func newProblem(t *testing.T, spec string, log *plant.Log, pieceRows int, x []float64) *Problem {
	t.Helper()
	data := datasettest.Load(t, spec, log)
	form, err := simulate.New(data.Model)
	if err != nil {
		t.Fatal(err)
	}
	free := numeric.Indices(len(x))
	nudge := func(_ int, value float64) (float64, float64) { return value - 1e-5, value + 1e-5 }
	p, err := New(t.Context(), Layout{Data: data, Plan: form.Plan(true, free), Free: free, PieceRows: pieceRows, Nudge: nudge}, x)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// settled evaluates until the nodes no longer move.
func settled(t *testing.T, p *Problem, x []float64) (point *Point) {
	t.Helper()
	for range 4 {
		if point != nil {
			point.Cost = math.Inf(1)
		}
		next, err := p.Evaluate(x, point)
		if err != nil || !numeric.Finite(next.Cost) {
			t.Fatal(next, err)
		}
		point = next
	}
	return point
}

func springLog(k3 float64) *plant.Log {
	log := plant.Experiment{Plant: plant.Spring(3, 0.5, 20, k3, 0), Rate: 50, Duration: 8, Initial: []float64{0.3, -1}, Command: plant.Tones(1, 0.3, 0.9)}.Run()
	log.AddNoise(rand.New(rand.NewPCG(1, 1)), "y", 0.02, 0)
	return log
}

// For a linear plant the output is affine in the initial state, so the least cost follows from three plain simulations.
func TestJoinedPiecesCostWhatOneSimulationDoes(t *testing.T) {
	log, x := springLog(0), []float64{2.5, 0.7, 19}
	run := func(b float64, initial ...float64) []float64 {
		return plant.Experiment{Plant: plant.Spring(b, x[1], x[2], 0, 0), Rate: 50, Duration: 8, Initial: initial, Command: plant.Tones(1, 0.3, 0.9)}.Run().Column("y")
	}
	miss := floats.SubTo(make([]float64, 401), log.Column("y"), run(x[0]))
	free := mat.NewDense(2, 401, slices.Concat(run(0, 1, 0), run(0, 0, 1))).T()
	var initial, left mat.VecDense
	if err := initial.SolveVec(free, mat.NewVecDense(401, miss)); err != nil {
		t.Fatal(err)
	}
	left.MulVec(free, &initial)
	want := math.Pow(floats.Distance(left.RawVector().Data, miss, 2), 2)
	for _, spec := range []string{
		"parameters: [b, c, k]\nequations: der(der(y)) = b*u - c*der(y) - k*y",
		"states: [w]\nparameters: [b, c, k]\nequations: [der(y) = w, 2*der(w) + der(y) - w = 2*(b*u - c*w - k*y)]",
		"states: [z]\nparameters: [b, c, k]\nequations: [der(der(z)) = b*u - c*der(z) - k*z, y = z]",
	} {
		for _, pieceRows := range []int{3, 7, 401} {
			p := newProblem(t, spec, log, pieceRows, x)
			if got := settled(t, p, x).State.Squares[0]; math.Abs(got/want-1) > 1e-3 {
				t.Errorf("pieces of %d rows leave %g, and one simulation %g, in\n%s", pieceRows, got, want, spec)
			}
		}
	}
}

func TestScoreIsTheCostsSlopeAndTheRowsGiveTheSame(t *testing.T) {
	for spec, x := range map[string][]float64{
		"parameters: [b, c, k, k3]\nequations: der(der(y)) = b*u - c*der(y) - k*y - k3*y^3":                                   {2.8, 0.55, 20.2, 9},
		"parameters: [m, c, k, d]\nsignals: {u: {delay: d}}\nequations: [m*der(v) = u - c*v - k*y - 3*y^3, der(y) = v]":       {0.33, 0.2, 6.7, 0.013},
		"states: {w: {initial: w0}}\nparameters: [b, k, w0]\nequations: [der(y) = w, der(w) = b*u - 0.5*w - k*y - 10*y^3]":    {3.1, 20.1, -0.9},
		"states: [z]\nparameters: [b, a, s]\nequations: [der(z) = a*z + b*u, y = z + s*u] # unstable: it would grow e⁴⁰-fold": {1, 5, 0.1},
	} {
		p := newProblem(t, spec, springLog(10), 5, x)
		at := settled(t, p, x)
		for i := range x {
			const h = 1e-5
			cost := func(shift float64) float64 {
				moved := slices.Clone(x)
				moved[i] += shift
				return settled(t, p, moved).Cost
			}
			if slope := (cost(h) - cost(-h)) / (2 * h); math.Abs(slope+2*at.Score[i]) > 1e-3*math.Abs(slope) {
				t.Errorf("the cost's slope by unknown %d is %g, and the score says %g, in\n%s", i, slope, -2*at.Score[i], spec)
			}
		}
		n := len(x)
		gram := make([]float64, (n+1)*(n+1))
		err := p.Regression(at.State, func(b dataset.Batch) error {
			for o, output := range p.Plan.Outputs {
				for i, first := range b.Equations[output.Equation].Columns {
					for j, second := range b.Equations[output.Equation].Columns {
						gram[i*(n+1)+j] += p.Weights[o] * p.Weights[o] * floats.Dot(first, second)
					}
				}
			}
			return nil
		})
		for i := range n {
			if err != nil || math.Abs(gram[i*(n+1)+i]/at.Information.At(i, i)-1) > 1e-4 || math.Abs(gram[i*(n+1)+n]/at.Score[i]-1) > 1e-3 {
				t.Errorf("by unknown %d the rows give %g and %g, and the nodes' elimination %g and %g (%v), in\n%s", i, gram[i*(n+1)+i], gram[i*(n+1)+n], at.Information.At(i, i), at.Score[i], err, spec)
			}
		}
	}
}

// A delay among the unknowns makes every pass cut the log again, beside the workers.
func TestWorkersChangeNoResult(t *testing.T) {
	x := []float64{0.33, 0.2, 6.7, 0.013}
	alone := newProblem(t, "parameters: [m, c, k, d]\nsignals: {u: {delay: d}}\nequations: [m*der(v) = u - c*v - k*y, der(y) = v]", springLog(0), 2, x)
	several := *alone
	several.Workers = 3
	var all [2][]float64
	for k, p := range []*Problem{alone, several.Clone()} {
		at := settled(t, p, x)
		all[k] = append(at.Score, at.Cost)
		if err := p.Regression(at.State, func(b dataset.Batch) error {
			all[k] = append(all[k], b.Equations[0].Columns[len(x)]...)
			return nil
		}); err != nil {
			t.Fatal(err)
		}
	}
	if alone.batchCount < 4 || !slices.Equal(all[0], all[1]) {
		t.Errorf("over %d batches one worker gives the score %g, and three %g", alone.batchCount, all[0][:len(x)], all[1][:len(x)])
	}
}

func TestBareApproachAndKeptRowsChangeNothing(t *testing.T) {
	const spec = "states: {w: {initial: w0}}\nparameters: [b, k, w0]\nequations: [der(y) = w, der(w) = b*u - 0.5*w - k*y - 10*y^3]"
	x := []float64{3.1, 20.1, -0.9}
	plain := newProblem(t, spec, springLog(10), 3, x)
	quick := plain.Clone()
	quick.Bare, quick.Workers = plain.Plan.System.Plan(true, nil), 2
	quick = quick.Clone()
	want := settled(t, plain, x)
	got, err := quick.Evaluate(x, nil)
	if err != nil || plain.batchCount < 2 || math.Abs(got.Cost-want.Cost) > want.Resolution {
		t.Fatalf("in %d batches the cost is %g (%v), want %g", plain.batchCount, got.Cost, err, want.Cost)
	}
	flattened := func(pass func(func(dataset.Batch) error) error) (values []float64) {
		err := pass(func(b dataset.Batch) error {
			for _, column := range b.Columns() {
				values = append(values, *column...)
			}
			return nil
		})
		if err != nil || len(values) == 0 {
			t.Fatal("no rows", err)
		}
		return values
	}
	rows, kept := flattened(func(each func(dataset.Batch) error) error { return plain.Regression(want.State, each) }), quick.KeptRegression(want.State)
	for pass := range 2 {
		if !slices.Equal(flattened(kept), rows) {
			t.Errorf("the kept rows differ in pass %d", pass)
		}
	}
}
