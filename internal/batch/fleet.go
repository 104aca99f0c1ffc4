package batch

import (
	"math"
	"slices"
)

// Spread is one quantity across the logs that identify it.
type Spread struct {
	Name string `json:"name"`
	// Kind is "parameter", "derived" or "auto".
	Kind   string  `json:"kind"`
	Logs   int     `json:"logs"`
	Median float64 `json:"median"`
	// Spread is the median absolute deviation, scaled to equal the standard deviation of a normal distribution.
	Spread float64 `json:"spread"`
	// Judged is false if there are too few logs to say that any stands out.
	Judged    bool       `json:"judged"`
	Standouts []Standout `json:"standouts"`
}

// Standout is a log whose estimate lies far from the fleet's median.
type Standout struct {
	Log      string  `json:"log"`
	Estimate float64 `json:"estimate"`
	// Distance is from the median, in units of the fleet's spread and the log's own error together.
	Distance float64 `json:"distance"`
}

// With fewer logs than this, a spread is too uncertain to judge any of them by.
const fewestToJudge = 5

// fleet returns a spread for each quantity. Its figures are NaN if no log identifies the quantity.
func (s summary) fleet() []Spread {
	if s.CheckOnly {
		return nil
	}
	fleet := make([]Spread, len(s.quantities()))
	for i, name := range s.quantities() {
		values := estimatesOf(s.rows, i)
		spread := Spread{Name: name, Kind: s.kind(i), Logs: len(values), Judged: len(values) >= fewestToJudge, Median: median(values)}
		for k, value := range values {
			values[k] = math.Abs(value - spread.Median)
		}
		spread.Spread = 1.4826 * median(values)
		if spread.Judged {
			spread.Standouts = s.standouts(i, spread)
		}
		fleet[i] = spread
	}
	return fleet
}

func (s summary) standouts(quantity int, fleet Spread) []Standout {
	// The limit grows with the archive, so that chance alone marks a log in only one normal fleet of twenty.
	limit := max(3.5, math.Sqrt2*math.Erfcinv(0.05/float64(fleet.Logs*len(s.quantities()))))
	var standouts []Standout
	for _, r := range s.rows {
		e := r.estimate(quantity)
		if e.Value == nil {
			continue
		}
		scale := max(fleet.Spread, 1e-9*math.Abs(fleet.Median)) // equal logs have no spread
		if e.StdError != nil {
			scale = math.Hypot(scale, *e.StdError)
		}
		if distance := (*e.Value - fleet.Median) / scale; math.Abs(distance) > limit {
			standouts = append(standouts, Standout{r.Log, *e.Value, distance})
		}
	}
	return standouts
}

func estimatesOf(rows []row, quantity int) []float64 {
	var values []float64
	for _, r := range rows {
		if value := r.estimate(quantity).Value; value != nil {
			values = append(values, *value)
		}
	}
	return values
}

// median sorts the values. It is NaN if there are none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]/2 + values[len(values)/2]/2
}
