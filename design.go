package apefit

import (
	"context"

	"apefit/internal/design"
	"apefit/model"
	"apefit/output"
)

// Manoeuvre says what [Design] may do. Inputs, a limit on each of them, and Duration are needed.
type Manoeuvre struct {
	Inputs []string // signals of the spec, or columns
	// Limits holds the largest distance from trim, and Ranges the lowest and the highest value, of an input, a signal or a
	// hidden state. The name der(NAME) stands for its rate of change.
	Limits   map[string]float64
	Ranges   map[string][2]float64
	Duration float64 // seconds

	Parameters []string // whose errors count; all by default
	Shape      string   // "optimal" by default, or "doublet", "3211", "sweep" or "multisine"
	// Criterion is "d" by default, for the smallest error ellipsoid, or "mean", for the smallest geometric mean of the errors.
	Criterion string

	// These replace what the fitted log showed: its rate in Hz, the trims of columns and states, and the standard deviation
	// of each output's noise.
	Rate         float64
	Trims, Noise map[string]float64
}

// DesignError says why no manoeuvre can be designed as asked: an unstable plant, no input, or limits that cannot be met.
type DesignError = design.Error

// Design finds the input that would identify the model best, within the limits. fitted comes from [Fit] or
// [output.ReadResult]. A parameter that it did not identify takes its initial value.
func Design(ctx context.Context, spec *model.Spec, fitted *output.Result, m Manoeuvre, o Options) (*output.Design, error) {
	values, err := fittedValues(spec, fitted)
	if err != nil {
		return nil, err
	}

	found, err := design.Find(ctx, spec, fitted, values, design.Request(m))
	if err != nil {
		return nil, err
	}

	found.Version = Version
	if o.Dir != "" {
		err = output.WriteDesign(o.Dir, found)
	}
	return found, err
}
