package pipeline

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"apefit/internal/regress"
	"apefit/model"
)

// fewAutos is the number beyond which the first round of the search is made coarser, to bound its time.
const fewAutos = 4

// axis maps [0, 1] to the range of an auto value: linearly near 0, and logarithmically beyond the knee.
type axis struct {
	model.Auto
	knee   float64
	points int // of the first, coarse search
}

func (x axis) value(u float64) float64 {
	low, high := math.Asinh(x.Min/x.knee), math.Asinh(x.Max/x.knee)
	return min(max(x.knee*math.Sinh(low+u*(high-low)), x.Min), x.Max)
}

// place is the inverse of value.
func (x axis) place(value float64) float64 {
	low, high := math.Asinh(x.Min/x.knee), math.Asinh(x.Max/x.knee)
	return min(max((math.Asinh(value/x.knee)-low)/(high-low), 0), 1)
}

// newAxis fills in the range that the spec leaves open, from the log's step and length.
func newAxis(auto model.Auto, step, duration float64) axis {
	x := axis{Auto: auto, knee: 4 * step, points: 32}
	given := x.Min < x.Max
	switch {
	case given && x.Role != "lag":
		x.knee, x.points = max(-x.Min, x.Max), 48
		if x.Min > 0 {
			x.knee = x.Min
		}
	case given:
	case x.Role == "delay":
		x.Max, x.points = min(duration/20, max(50*step, 0.5)), 48
	case x.Role == "lag":
		x.Max, x.knee = duration/10, step
	case x.Role == "highpass":
		x.Max, x.knee = 0.05/step, 1/duration
	default:
		x.Min, x.Max, x.knee, x.points = -1e4, 1e4, 1e-4, 96
	}
	return x
}

// search fits the auto values, by least squares on the filtered informative data.
type search struct {
	*analysis
	axes []axis
	at   []float64 // on the axes
	err  error     // the first that a trial met

	// The autos' covariance, and the derivative of Θ by each: how their errors reach the parameters.
	covariance  *mat.SymDense
	sensitivity *mat.Dense
}

func (s *search) values(at []float64) []float64 {
	values := make([]float64, len(at))
	for i, u := range at {
		values[i] = s.axes[i].value(u)
	}
	return values
}

// searchAutos alternates between choosing the data and the bandwidth, and fitting the autos on them.
func (a *analysis) searchAutos() error {
	s := &search{analysis: a}
	a.search = s
	autos := a.spec.Autos()
	a.autos = make([]float64, len(autos))
	if err := a.pass(a.setting, func(block) error { return nil }); err != nil { // for the logs' length
		return err
	}
	if err := a.checkKept(); err != nil {
		return err
	}
	duration := a.finestStep()
	for _, l := range a.logs {
		duration = max(duration, l.duration)
	}
	for _, auto := range autos {
		x := newAxis(auto, a.finestStep(), duration)
		if len(autos) > fewAutos {
			x.points = min(x.points, 24)
		}
		s.axes, s.at = append(s.axes, x), append(s.at, map[string]float64{"constant": 0.76}[x.Role])
	}
	for round := range 2 {
		a.autos, a.smoothing = s.values(s.at), 0
		if err := a.settle(); err != nil {
			return err
		}
		a.settleAs = s.values(slices.Repeat([]float64{1}, len(autos)))
		if round == 0 {
			s.scanAxes()
			s.tradeDelayForLag()
		} else {
			for i, x := range s.axes {
				a.settleAs[i] = x.value(s.at[i] + 2/float64(x.points))
			}
		}
		if s.descend(round == 0 && len(autos) > fewAutos); round == 1 {
			s.measureErrors()
		}
		if a.settleAs = nil; s.err != nil {
			return s.err
		}
	}
	a.autos = s.values(s.at)
	return a.settle()
}

// trial returns −2·log likelihood over the number of rows, those rows' worth in independent ones, and least squares' Θ.
func (s *search) trial(at []float64) (cost, independent float64, theta []float64) {
	const failed = 1e6
	tried := s.setting
	tried.autos = s.values(at)
	levels, err := s.reduceTrial(tried)
	if s.err == nil {
		s.err = err
	}
	theta = make([]float64, len(s.Theta))
	rows := 0.0
	for i, fit := range s.Fits {
		if fit == nil {
			continue
		}
		if err != nil || fit.Band >= len(levels[i]) {
			return failed, 0, theta
		}
		// At the finest level, interpolation between samples would win by averaging the noise.
		level := levels[i][max(fit.Band, min(1, len(levels[i])-1))]
		own := regress.LeastSquares(level, fit.Used)
		misfit := own.Variance
		if s.equations[i].Known.Adjustable { // a long lag would win by shrinking Y itself
			misfit = max(1-own.R2, 1e-15)
		}
		if own.Rows < fit.Sums.Rows/4 || math.IsNaN(misfit) {
			return failed, 0, theta
		}
		for c, term := range s.equations[i].Terms {
			theta[term.Parameter] = own.Theta[c]
		}
		cost, rows, independent = cost+fit.Sums.Rows*math.Log(misfit), rows+fit.Sums.Rows, independent+own.Rows/max(fit.Inflation, 1)
	}
	return cost / max(rows, 1), independent, theta
}

func (s *search) cost(at []float64) float64 {
	cost, _, _ := s.trial(at)
	for _, u := range at {
		cost += math.Abs(u - min(max(u, 0), 1)) // leads back into the range
	}
	return cost
}

// scanAxes tries a grid along each axis in turn, since a delay has a minimum for every period of the input.
func (s *search) scanAxes() {
	sweeps := 1
	if n := len(s.axes); n == 2 || n == 3 { // the later ones move the best place of the earlier
		sweeps = 2
	}
	for range sweeps {
		for i, x := range s.axes {
			best, at := s.cost(s.at), slices.Clone(s.at)
			for k := x.points; k >= 0 && s.err == nil; k-- {
				at[i] = float64(k) / float64(x.points)
				if cost := s.cost(at); cost < best-1e-9 {
					best, s.at[i] = cost, at[i]
				}
			}
		}
	}
}

// tradeDelayForLag tries other ways to share out the sum of a delay and a lag. Along either axis alone, one takes all of it.
func (s *search) tradeDelayForLag() {
	const shares = 8
	for i, delay := range s.axes {
		for j, lag := range s.axes {
			if delay.Role != "delay" || lag.Role != "lag" {
				continue
			}
			best, at, sum := s.cost(s.at), slices.Clone(s.at), delay.value(s.at[i])+lag.value(s.at[j])
			for k := range shares + 1 {
				at[i], at[j] = delay.place(sum*float64(k)/shares), lag.place(sum*float64(shares-k)/shares)
				if cost := s.cost(at); cost < best {
					best, s.at[i], s.at[j] = cost, at[i], at[j]
				}
			}
		}
	}
}

// descend takes few steps if roughly is set.
func (s *search) descend(roughly bool) {
	n := len(s.at)
	settings := &optimize.Settings{FuncEvaluations: min(60*n*n, 700), Converger: &optimize.FunctionConverge{Absolute: 1e-6, Iterations: 6 * n}}
	if roughly {
		settings.FuncEvaluations = 20 * n
	}
	// The only errors are of limits reached, and the best point so far is then the answer.
	if found, _ := optimize.Minimize(optimize.Problem{Func: s.cost}, s.at, settings, &optimize.NelderMead{SimplexSize: 0.01}); found != nil {
		for i, u := range found.X {
			s.at[i] = min(max(u, 0), 1)
		}
	}
}

func (s *search) atEdge(i int) bool { return s.at[i] < 0.003 || s.at[i] > 0.997 }

// measureErrors takes the autos' covariance from the curvature of the cost. One at the edge of its range counts as given.
func (s *search) measureErrors() {
	n := len(s.at)
	centre, independent, _ := s.trial(s.at)
	shifted := func(moves ...float64) []float64 {
		at := slices.Clone(s.at)
		for k := 0; k < len(moves); k += 2 {
			at[int(moves[k])] += moves[k+1]
		}
		return at
	}
	steps, widths := make([]float64, n), make([]float64, n)
	curvature := mat.NewSymDense(n, nil)
	s.sensitivity = mat.NewDense(len(s.Theta), n, nil)
	for i := range n {
		if s.atEdge(i) {
			curvature.SetSym(i, i, 1)
			continue
		}
		room := min(s.at[i], 1-s.at[i])
		steps[i] = min(2e-3, room)
		for attempt := range 3 { // towards a step of about two standard errors
			above, below := shifted(float64(i), steps[i]), shifted(float64(i), -steps[i])
			high, _, thetaHigh := s.trial(above)
			low, _, thetaLow := s.trial(below)
			rise := max((high+low-2*centre)*independent, 1e-2)
			curvature.SetSym(i, i, rise)
			widths[i] = (s.axes[i].value(above[i]) - s.axes[i].value(below[i])) / 2
			for p := range thetaHigh {
				s.sensitivity.Set(p, i, (thetaHigh[p]-thetaLow[p])/(2*widths[i]))
			}
			if attempt < 2 {
				steps[i] = min(max(steps[i]*math.Sqrt(8/rise), 1e-8), room)
			}
		}
		for j := range i {
			both, _, _ := s.trial(shifted(float64(i), steps[i], float64(j), steps[j]))
			neither, _, _ := s.trial(shifted(float64(i), -steps[i], float64(j), -steps[j]))
			if steps[j] > 0 {
				mixed := ((both+neither-2*centre)*independent - curvature.At(i, i) - curvature.At(j, j)) / 2
				bound := 0.999 * math.Sqrt(curvature.At(i, i)*curvature.At(j, j))
				curvature.SetSym(i, j, min(max(mixed, -bound), bound))
			}
		}
	}
	s.covariance = mat.NewSymDense(n, nil)
	var factor mat.Cholesky
	if !factor.Factorize(curvature) || factor.InverseTo(s.covariance) != nil {
		s.covariance.Zero()
		for i := range n {
			s.covariance.SetSym(i, i, 1/curvature.At(i, i))
		}
	}
	for i := range n {
		for j := range i + 1 {
			s.covariance.SetSym(i, j, 2*widths[i]*s.covariance.At(i, j)*widths[j])
		}
	}
}

// covarianceOf returns what the autos' errors add to the covariance of two quantities, given their derivatives by Θ and by the autos.
func (s *search) covarianceOf(a, b gradient) float64 {
	if s == nil {
		return 0
	}
	total := func(g gradient) *mat.VecDense {
		var v mat.VecDense
		v.MulVec(s.sensitivity.T(), mat.NewVecDense(len(g.theta), g.theta))
		if g.autos != nil {
			v.AddVec(&v, mat.NewVecDense(len(g.autos), g.autos))
		}
		return &v
	}
	return mat.Inner(total(a), s.covariance, total(b))
}
