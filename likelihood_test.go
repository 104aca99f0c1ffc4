package apefit

import (
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/plant"
)

// rig is a simulated experiment whose parameters are known. Its two maximum-likelihood fits share no code with apefit's. They
// start at the truth, know the noise, and fit the initial state too.
type rig struct {
	name, spec string
	truth      []float64
	build      func(theta []float64) plant.Plant
	experiment plant.Experiment
	sensors    []string
	sensitive  bool // unstable or chaotic, so that no single simulation can follow the log
}

func (r rig) run(theta, initial []float64) *plant.Log {
	e := r.experiment
	e.Plant, e.Initial = r.build(theta), initial
	return e.Run()
}

func (r rig) mostLikely(clean, noisy *plant.Log, sigmas []float64) []float64 {
	if r.sensitive {
		return r.filter(clean, noisy, sigmas)
	}
	return r.gaussNewton(noisy, sigmas)
}

func (r rig) gaussNewton(noisy *plant.Log, sigmas []float64) []float64 {
	n, rows := len(r.truth), len(noisy.Columns[0])
	residuals := func(y, x []float64) {
		simulated := r.run(x[:n], x[n:])
		for s, name := range r.sensors {
			own := floats.SubTo(y[s*rows:(s+1)*rows], noisy.Column(name), simulated.Column(name))
			floats.Scale(1/sigmas[s], own)
		}
	}
	x, y := slices.Concat(r.truth, r.experiment.Initial), make([]float64, rows*len(r.sensors))
	for range 3 {
		jacobian := mat.NewDense(len(y), len(x), nil)
		residuals(y, x)
		fd.Jacobian(jacobian, residuals, x, &fd.JacobianSettings{OriginValue: y, Step: 1e-3}) // wide enough to see across a sign()
		var step mat.VecDense
		if step.SolveVec(jacobian, mat.NewVecDense(len(y), y)) != nil {
			return nil
		}
		floats.Sub(x, step.RawVector().Data)
	}
	return x[:n]
}

// filter is a Kalman filter without process noise, linearised about the true motion. It gives the most likely parameters to
// first order in the noise.
func (r rig) filter(clean, noisy *plant.Log, sigmas []float64) []float64 {
	states, n := r.build(r.truth).States, len(r.truth)
	size := n + len(states)
	offset, covariance := mat.NewVecDense(size, nil), mat.NewDense(size, size, nil)
	for i := range size {
		covariance.Set(i, i, 1e4)
	}
	transition := mat.NewDense(size, size, nil)
	for k, u := range clean.Columns[1] {
		at := slices.Clone(r.truth)
		for _, name := range states {
			at = append(at, clean.Column(name)[k])
		}
		for s, name := range r.sensors {
			i := n + slices.Index(states, name)
			across, variance := mat.VecDenseCopyOf(covariance.ColView(i)), covariance.At(i, i)+sigmas[s]*sigmas[s]
			offset.AddScaledVec(offset, (noisy.Column(name)[k]-at[i]-offset.AtVec(i))/variance, across)
			covariance.RankOne(covariance, -1/variance, across, across)
		}
		fd.Jacobian(transition, func(next, x []float64) {
			e := plant.Experiment{Plant: r.build(x[:n]), Rate: r.experiment.Rate, Duration: 1 / r.experiment.Rate, Initial: x[n:], Command: func(float64) float64 { return u }}
			copy(next, x[:n])
			for i, column := range e.Run().Columns[2:] {
				next[n+i] = column[1]
			}
		}, at, nil)
		offset.MulVec(transition, mat.VecDenseCopyOf(offset))
		var moved mat.Dense
		moved.Product(transition, covariance, transition.T())
		covariance.Add(&moved, moved.T()) // rounding's asymmetry would grow with the plant
		covariance.Scale(0.5, covariance)
	}
	return floats.AddTo(make([]float64, n), r.truth, offset.RawVector().Data[:n])
}
