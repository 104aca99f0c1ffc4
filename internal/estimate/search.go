package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"apefit/internal/dataset"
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
	*problem
	last    *Estimate // whose rows and bands the trials use
	setting dataset.Setting
	axes    []axis
	at      []float64 // on the axes
	err     error     // the first that a trial met

	// The autos' covariance, and the derivative of Θ by each: how their errors reach the parameters.
	covariance  *mat.SymDense
	sensitivity *mat.Dense
}

// Range is where an auto value was searched, and where in it the search ended.
type Range struct {
	model.Auto
	AtMin, AtMax bool
}

// values returns the unknowns. The parameters are not searched, and are 0.
func (s *search) values(at []float64) []float64 {
	values := make([]float64, len(s.data.Spec.Parameters))
	for i, u := range at {
		values = append(values, s.axes[i].value(u))
	}
	return values
}

// searchAutos alternates between choosing the data and the bandwidth, and fitting the autos on them.
func (p *problem) searchAutos() (e *Estimate, err error) {
	s, autos, duration := &search{problem: p}, p.data.Spec.Autos(), p.data.Step()
	for _, l := range p.data.Logs {
		duration = max(duration, l.Duration)
	}
	for _, auto := range autos {
		x := newAxis(auto, p.data.Step(), duration)
		if len(autos) > fewAutos {
			x.points = min(x.points, 24)
		}
		s.axes, s.at = append(s.axes, x), append(s.at, map[string]float64{"constant": 0.76}[x.Role])
	}
	for round := range 2 {
		if s.last, err = p.regress(dataset.Setting{Unknowns: s.values(s.at)}); err != nil {
			return nil, err
		}
		longest := slices.Repeat([]float64{1}, len(autos))
		for i, x := range s.axes {
			if round > 0 {
				longest[i] = s.at[i] + 2/float64(x.points)
			}
		}
		s.setting = dataset.Setting{Smoothing: s.last.Setting.Smoothing, SettleAs: s.values(longest)}
		if round == 0 {
			s.scanAxes()
			s.tradeDelayForLag()
		}
		s.descend(round == 0 && len(autos) > fewAutos)
		if round == 1 {
			s.measureErrors()
		}
		if s.err != nil {
			return nil, s.err
		}
	}
	if e, err = p.regress(dataset.Setting{Unknowns: s.values(s.at), Smoothing: s.setting.Smoothing}); err != nil {
		return nil, err
	}
	e.autos, e.sensitivity = s.covariance, s.sensitivity
	for i, x := range s.axes {
		e.sensitivity.Set(len(e.Theta)+i, i, 1)
		e.Ranges = append(e.Ranges, Range{x.Auto, s.atEdge(i) && s.at[i] < 0.5, s.atEdge(i) && s.at[i] > 0.5})
	}
	return e, nil
}

// trial returns −2·log likelihood over the number of rows, those rows' worth in independent ones, and least squares' Θ.
func (s *search) trial(at []float64) (cost, independent float64, theta []float64) {
	const failed = 1e6
	tried := s.setting
	tried.Unknowns = s.values(at)
	bands, err := s.reduceTrial(s.last, tried)
	if s.err == nil {
		s.err = err
	}
	theta = make([]float64, len(s.last.Theta))
	rows := 0.0
	for i, fit := range s.last.Fits {
		if fit == nil {
			continue
		}
		if err != nil || fit.Band >= len(bands[i]) {
			return failed, 0, theta
		}
		// At the finest level, interpolation between samples would win by averaging the noise.
		band := bands[i][max(fit.Band, min(1, len(bands[i])-1))]
		own := regress.LeastSquares(band, fit.Used)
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
	s.sensitivity = mat.NewDense(len(s.last.Values), n, nil)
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
