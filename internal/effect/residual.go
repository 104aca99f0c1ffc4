package effect

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"apefit/output"
)

// analyse returns the residual of each equation against its own past and against each signal: as the model is written, and
// with the first amendment, if there is one.
func (s *search) analyse(amendments []*Amendment) (all []output.ResidualChart) {
	const mostCharts = 24
	signals := signalsOf(s.written.data.Model)
	if len(signals) == 0 {
		return nil
	}
	values, err := s.written.values(signals)
	if err != nil || len(values.time) == 0 {
		return nil
	}
	fits := []*fit{s.written}
	if len(amendments) > 0 {
		fits = append(fits, amendments[0].fit)
	}
	for i, e := range s.written.data.Model.Equations {
		var bands []*band
		for _, f := range fits {
			if e.Implicit || i >= len(f.residuals()) {
				break
			}
			own := f.residuals()[i].bands(s.written.step(i))
			if len(own) == 0 {
				break
			}
			bands = append(bands, own[0].unprojected())
		}
		if len(bands) == 0 {
			continue
		}
		chart := func(signal string, curve func(*band) output.Curve) {
			c := output.ResidualChart{Equation: i, Signal: signal, Written: curve(bands[0])}
			if len(bands) > 1 {
				c.Suggested = curve(bands[1])
			}
			all = append(all, c)
		}
		chart("", (*band).autocorrelation)
		for k, signal := range signals {
			x := values.columns[k]
			if (s.simulated || signal.in(e.Left) || signal.in(e.Right)) && floats.Min(x) < floats.Max(x) {
				chart(signal.name, func(b *band) output.Curve { return b.binned(values.time, x) })
			}
		}
	}
	return all[:min(len(all), mostCharts)]
}

// autocorrelation returns the residual's, by the lag in seconds.
func (b *band) autocorrelation() (c output.Curve) {
	const mostLags = 60
	e := b.residual
	for lag := range min(len(e)/4, mostLags) {
		sum := 0.0
		for k := lag; k < len(e); k++ {
			if b.joined(k-lag, k) {
				sum += e[k] * e[k-lag]
			}
		}
		c.X, c.Y = append(c.X, float64(lag)*b.step), append(c.Y, sum/b.energy)
	}
	return c
}

// binned returns the residual's mean and deviation in equal bins of a signal, which is given at rising times.
func (b *band) binned(time, signal []float64) (c output.Curve) {
	const bins = 24
	low, width := floats.Min(signal), (floats.Max(signal)-floats.Min(signal))/bins
	var members [bins][]float64
	for k, t := range b.time {
		row, _ := slices.BinarySearch(time, t)
		bin := min(max(int((signal[min(row, len(time)-1)]-low)/width), 0), bins-1)
		members[bin] = append(members[bin], b.residual[k])
	}
	for bin, residuals := range members {
		if len(residuals) > 0 {
			mean, variance := stat.PopMeanVariance(residuals, nil)
			c.X, c.Y, c.Spread = append(c.X, low+(float64(bin)+0.5)*width), append(c.Y, mean), append(c.Spread, math.Sqrt(variance))
		}
	}
	return c
}
