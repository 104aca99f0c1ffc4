package diagnose

import (
	"math"
	"slices"

	"apefit/internal/numeric"
	"apefit/internal/wording"
	"apefit/model"
	"apefit/output"
)

// quantity returns a function of the unknowns with its errors, if the logs determine it.
func (a *examination) quantity(name, unit string, value float64, gradient []float64) output.Quantity {
	q := output.Quantity{Name: name, Unit: unit}
	if !a.Determined(gradient) {
		return q
	}
	stdError, halfWidth := a.Uncertainty(gradient)
	if numeric.Finite(value + halfWidth) {
		q.Identified, q.Estimate, q.StdError, q.CILow, q.CIHigh = true, &value, &stdError, numeric.OrNil(value-halfWidth), numeric.OrNil(value+halfWidth)
	}
	return q
}

// derived carries the errors through by linearising.
func (a *examination) derived(d model.Derived) output.Quantity {
	x, n := slices.Clone(a.Values), len(a.Theta)
	value := func() float64 { return d.Value(x[:n], x[n:]) }
	slopes := func() (gradient []float64) {
		for i, at := range x {
			h := 1e-6 * math.Abs(at)
			if h == 0 {
				h = 1e-9
			}
			x[i] = at + h
			above := value()
			x[i] = at - h
			gradient, x[i] = append(gradient, (above-value())/(2*h)), at
		}
		return gradient
	}
	var missing []string
	for _, p := range d.Parameters {
		if !a.Identified[p] {
			missing = append(missing, a.data.Spec.Parameters[p].Name)
		}
	}
	q := a.quantity(d.Name, d.Unit, value(), slopes())
	// The log leaves some parameters open along a line. A quantity is determined only if it is level along all of it.
	for p, at := range a.Theta {
		if !a.Identified[p] {
			x[p] = at*(1.3+0.1*float64(p)) + 0.37
		}
	}
	switch {
	case len(missing) > 0 && (!q.Identified || !a.Determined(slopes())):
		q = output.Quantity{Name: d.Name, Unit: d.Unit, Reason: "it depends on " + wording.Listed(missing) + ", which the log does not determine", Cure: "identify " + wording.Listed(missing)}
	case !q.Identified:
		q.Reason, q.Cure = "it is not a finite number at or near the estimated parameters", "check the signs in its expression and in the equations"
	}
	return q
}
