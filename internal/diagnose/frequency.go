package diagnose

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"apefit/internal/numeric"
	"apefit/internal/response"
	"apefit/internal/spectrum"
	"apefit/internal/wording"
	"apefit/output"
)

const feedbackCaveat = "Under feedback, a measured response is biased wherever the reference, or the sweep added to it, " +
	"is weak beside the disturbances and the noise: it then tends to the controller's inverse, and the coherence can be high all the same."

// Frequency puts the usable band of each response into words.
func Frequency(r *response.Result) *output.Frequency {
	f := &output.Frequency{Note: feedbackCaveat}
	switch {
	case r.Outputs == nil:
		f.Note = "The model has no inputs and outputs to measure a response between: " + r.Obstacle.Error() + "."
	case len(r.Inputs) == 0:
		f.Note = "The model has no input."
	case len(r.Inputs) > response.MostInputs:
		f.Note = fmt.Sprintf("Frequency responses are measured for up to %d inputs, and the model has %d.", response.MostInputs, len(r.Inputs))
	case r.Hz == nil:
		f.Note = "No unbroken stretch of the logs is long enough to measure a frequency response."
	}
	for _, pair := range r.Pairs {
		c := output.Coverage{Input: r.Inputs[pair.Input].Name, Output: r.Outputs[pair.Output].Name}
		var ranges []string
		for _, b := range pair.Bands(r.Hz) {
			c.Bands = append(c.Bands, output.Band(b))
			ranges = append(ranges, "from "+wording.Figure(b.Low, 2)+" to "+wording.Figure(b.High, 2)+" Hz")
		}
		switch {
		case !slices.ContainsFunc(pair.Values, func(h complex128) bool { return !cmplx.IsNaN(h) }):
			c.Message = fmt.Sprintf("Not measured: %s is still, or moves only with the other inputs.", c.Input)
		case ranges == nil:
			c.Message = fmt.Sprintf("No usable band: the coherence does not stay above %g for half an octave.", spectrum.Usable)
		default:
			c.Message = "Usable " + wording.Some(ranges) + "."
		}
		if entangled(r, pair) {
			c.Message += fmt.Sprintf(" The other inputs explain most of %s, so their effects are hard to tell apart. "+
				"Move the inputs one at a time; if one is itself a response, add its equation.", c.Input)
		}
		f.Responses = append(f.Responses, c)
	}
	return f
}

// Linear says what a linear model takes for granted.
func Linear(r *response.Result) string {
	var notes []string
	if !r.Linear.Exact {
		notes = append(notes, "The model is not linear, so this holds for small deviations from the signals' means. A switch such as `sign` has no slope there.")
	}
	for _, i := range r.Integrals {
		notes = append(notes, fmt.Sprintf("The logs show that %s is the integral of %s, so it is taken as a state.", i.Signal.Name, i.Rate.Name))
	}
	if len(r.Inputs) > 1 {
		notes = append(notes, "A signal without an equation is an input. If one is itself a response, these poles lack the loop through it.")
	}
	return strings.Join(notes, " ")
}

// entangled reports whether the other inputs leave little of a pair's input, over an octave or more. Beyond the excited
// band the inputs are noise, and so unrelated.
func entangled(r *response.Result, pair response.Pair) bool {
	const little = 0.05
	octaves := 0.0
	for k := 1; k < len(r.Hz); k++ {
		if pair.Own[k] < little && numeric.Finite(real(pair.Values[k])) {
			octaves += math.Log2(r.Hz[k] / r.Hz[k-1])
		}
	}
	return octaves >= 1
}
