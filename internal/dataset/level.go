package dataset

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"apefit/internal/numeric"
	"apefit/model"
)

// Level is what a design needs to know of a column.
type Level struct {
	Name            string // as the spec gives it
	Trim, Deviation float64
	// Noise is the standard deviation of the white noise, on every row of the common clock, that is as large as the column's own.
	Noise float64
	// Derivative names the column that is this one's rate of change, if one is.
	Derivative string
}

// stretch is some consecutive rows of one segment.
type stretch struct {
	t       []float64
	columns [][]float64
}

// Levels returns those of the columns that the equations use, from a bounded number of rows.
func (l *Log) Levels() ([]Level, error) {
	stretches, err := l.sampleRows()
	if err != nil || len(stretches) == 0 {
		return nil, err
	}
	var levels []Level
	var places []int
	for _, name := range slices.Sorted(maps.Keys(l.binding.Columns)) {
		i := slices.IndexFunc(l.Inputs[:l.binding.Inputs], func(in model.Input) bool { return in.Column == l.binding.Columns[name] })
		if i >= 0 && !l.binding.IsIntegral(name) {
			levels, places = append(levels, Level{Name: name}), append(places, i)
		}
	}
	columns, noises := make([][]float64, len(places)), make([]float64, len(places))
	for c, i := range places {
		for _, s := range stretches {
			columns[c] = append(columns[c], s.columns[i]...)
		}
		columns[c], noises[c] = slices.DeleteFunc(columns[c], func(x float64) bool { return !numeric.Finite(x) }), l.tracks[i].statistics.whiteNoise()
		if len(columns[c]) == 0 {
			return nil, nil
		}
	}
	trims, derivatives := findTrims(columns, noises), findDerivatives(stretches, places)
	for c, i := range places {
		levels[c].Trim, levels[c].Deviation = trims[c], stat.PopStdDev(columns[c], nil)
		levels[c].Noise = noises[c] * math.Sqrt(max(l.tracks[i].clock.cadence.Median()/l.Step, 1))
		if derivatives[c] >= 0 {
			levels[c].Derivative = levels[derivatives[c]].Name
		}
	}
	return levels, nil
}

// sampleRows returns stretches spread evenly through the kept rows, or all of a short log.
func (l *Log) sampleRows() (stretches []stretch, err error) {
	const parts, mostRows = 8, 2048
	f := l.newFrame(l.binding.Inputs)
	for part := range parts {
		kept := part * l.Kept / parts
		rows := min((part+1)*l.Kept/parts-kept, mostRows)
		for _, s := range l.Segments {
			for kept < s.Rows && rows > 0 {
				n, err := f.read(s.Row+kept, s.Row+min(kept+rows, s.Rows))
				if err != nil {
					return nil, err
				}
				own := stretch{t: slices.Clone(f.t)}
				for _, column := range f.inputs {
					own.columns = append(own.columns, slices.Clone(column))
				}
				stretches, kept, rows = append(stretches, own), kept+n, rows-n
			}
			kept = max(kept-s.Rows, 0)
		}
	}
	return stretches, nil
}

// findTrims returns where the columns start, if all rest there. Otherwise a column's trim is its mean, or else 0 or its
// first value where the mean cannot be told from that.
func findTrims(columns [][]float64, noises []float64) []float64 {
	const (
		fewestHeadRows, headShare = 16, 100
		stillNoise, stillShare    = 2, 1e-3 // a column rests within so many times its noise, and that share of its motion
		aboutMean                 = 0.5     // standard deviations
		chance                    = 4       // standard errors
	)
	head := func(column []float64) []float64 {
		return column[:min(max(len(column)/headShare, fewestHeadRows), len(column))]
	}
	rests := true
	for c, column := range columns {
		rests = rests && stat.PopStdDev(head(column), nil) <= stillNoise*noises[c]+stillShare*stat.PopStdDev(column, nil)
	}
	trims := make([]float64, len(columns))
	for c, column := range columns {
		level, deviation := stat.PopMeanStdDev(column, nil)
		doubt := aboutMean * deviation
		if rests {
			level, doubt = stat.Mean(head(column), nil), chance*noises[c]/math.Sqrt(float64(len(head(column))))
		}
		switch {
		case math.Abs(level) <= doubt || column[0] == 0 && !rests:
		case math.Abs(level-column[0]) <= doubt && !rests:
			trims[c] = column[0]
		default:
			trims[c] = level
		}
	}
	return trims
}

// findDerivatives returns, for each of some columns y, the place among them of the v with Δy = ∫v dt, or −1. That must hold
// over steps of some length: short ones suit a fast signal, and long ones a noisy one.
func findDerivatives(stretches []stretch, places []int) []int {
	const mostMiss, fewestSteps = 0.15, 20 // of the RMS of Δy
	found, misses := slices.Repeat([]int{-1}, len(places)), slices.Repeat([]float64{mostMiss}, len(places))
	for _, rows := range []int{4, 16, 64} {
		changes, integrals := make([][]float64, len(places)), make([][]float64, len(places))
		for _, s := range stretches {
			for from := 0; from+rows < len(s.t); from += rows {
				for c, i := range places {
					x, sum := s.columns[i], 0.0
					for k := from; k < from+rows; k++ {
						sum += (x[k] + x[k+1]) / 2 * (s.t[k+1] - s.t[k])
					}
					changes[c], integrals[c] = append(changes[c], x[from+rows]-x[from]), append(integrals[c], sum)
				}
			}
		}
		for y, change := range changes {
			size := floats.Norm(change, 2)
			for v, integral := range integrals {
				if miss := floats.Distance(change, integral, 2) / size; v != y && len(change) >= fewestSteps && miss < misses[y] {
					found[y], misses[y] = v, miss
				}
			}
		}
	}
	return found
}

// StoredValues returns those that the model uses on this log, by their text in the spec.
func (l *Log) StoredValues() map[string]float64 {
	values := map[string]float64{}
	for i, leaf := range l.binding.Stored {
		if numeric.Finite(l.Stored[i]) {
			values[leaf.Text] = l.Stored[i]
		}
	}
	return values
}
