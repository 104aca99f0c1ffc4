package estimate

import (
	"apefit/internal/numeric"
	"apefit/internal/simulate"
	"apefit/internal/system"
)

// Simulable reports whether a model has an output error, and is small enough for that to run unasked.
func Simulable(m *system.Model) bool {
	form, err := simulate.New(m)
	return err == nil && form.Plan(true, numeric.Indices(len(m.Unknowns))).Size() < mostOperations
}
