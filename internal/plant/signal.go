package plant

import (
	"math"
	"math/rand/v2"
)

// Tones is a sum of sines of one amplitude at the given frequencies in Hz, with scattered phases.
func Tones(amplitude float64, hertz ...float64) Signal {
	return func(t float64) float64 {
		sum := 0.0
		for i, f := range hertz {
			sum += math.Sin(2*math.Pi*f*t + 1.3*float64(i*i))
		}
		return amplitude * sum
	}
}

// Between is the signal from one time to another, and zero elsewhere.
func (s Signal) Between(from, to float64) Signal {
	return func(t float64) float64 {
		if t < from || t > to {
			return 0
		}
		return s(t - from)
	}
}

// Pulses alternates between +amplitude and −amplitude from the time start, for the given widths: 1, 1 is a doublet.
func Pulses(amplitude, start float64, widths ...float64) Signal {
	return func(t float64) float64 {
		edge, level := start-1e-9, amplitude // edges that fall on a sample must not depend on rounding
		for _, w := range widths {
			if t >= edge && t < edge+w {
				return level
			}
			edge, level = edge+w, -level
		}
		return 0
	}
}

// Steps takes a new Gaussian value every width seconds.
func Steps(rng *rand.Rand, sigma, width, duration float64) Signal {
	levels := Noise(rng, int(duration/width)+3, sigma, 0)
	return func(t float64) float64 { return levels[int(t/width+1e-9)] }
}

// Gusts is a continuous Gaussian process with correlation time tau.
func Gusts(rng *rand.Rand, sigma, tau, duration float64) Signal {
	step := tau / 20
	knots := Noise(rng, int((duration+1)/step)+3, sigma, math.Exp(-step/tau))
	return func(t float64) float64 {
		i, share := math.Modf(t / step)
		return knots[int(i)] + share*(knots[int(i)+1]-knots[int(i)])
	}
}

// Noise returns n Gaussian values, each with the given correlation to the one before.
func Noise(rng *rand.Rand, n int, sigma, correlation float64) []float64 {
	values := make([]float64, n)
	x, fresh := rng.NormFloat64(), math.Sqrt(1-correlation*correlation)
	for i := range values {
		x = correlation*x + fresh*rng.NormFloat64()
		values[i] = sigma * x
	}
	return values
}

// AddNoise adds sensor noise to a column.
func (l *Log) AddNoise(rng *rand.Rand, name string, sigma, correlation float64) {
	column := l.Column(name)
	for i, x := range Noise(rng, len(column), sigma, correlation) {
		column[i] += x
	}
}

// Sweep is a sine whose frequency rises exponentially from one in Hz to another, and zero before and after.
func Sweep(amplitude, low, high, duration float64) Signal {
	rate := math.Log(high/low) / duration
	return Signal(func(t float64) float64 {
		return amplitude * math.Sin(2*math.Pi*low*math.Expm1(rate*t)/rate)
	}).Between(0, duration)
}
