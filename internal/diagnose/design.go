package diagnose

import (
	"slices"

	"apefit/internal/simulate"
)

// offerDesign ends a cure that asks for a better log, if the model can be simulated and has an input.
func (a *examination) offerDesign() string {
	form, err := simulate.New(a.data.Model)
	if err != nil || !slices.ContainsFunc(form.Drives, func(d simulate.Drive) bool { return d.Input && len(d.Node.Columns()) > 0 }) {
		return ""
	}
	return "; `apefit design` computes the manoeuvre to log"
}
