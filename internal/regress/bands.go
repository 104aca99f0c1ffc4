package regress

import "apefit/internal/moments"

// Bands returns an equation's block moments in canonical form, from the finest band to the one that was fitted. Nothing is
// screened out of them. The rows of output error have none.
func (r *Result) Bands(equation int) []*moments.Band {
	for _, e := range r.equations {
		if e.index == equation {
			return e.form.screened.Bands[:e.form.chosen.Index+1]
		}
	}
	return nil
}

// OnBands returns the weights on the columns of Result.Bands that equal the weights w on the columns as they were given.
func (f *Fit) OnBands(w []float64) []float64 { return f.form.fromGiven(w) }
