package simulate

import (
	"apefit/internal/evaluator"
	"apefit/internal/numeric"
)

// Midpoint gives drives their values halfway through one step: on the cubic through four samples if they are smooth, and on
// the straight line to their value just before the step's end if they jump.
type Midpoint struct {
	end int
	// The cubic lies off that line by these factors of the changes over the step before, the step itself and the one after.
	before, within, after float64
}

// NewMidpoint returns that of the step that ends at row k. As in kernel.Cubic, very uneven stamps get the straight line.
func NewMidpoint(t []float64, k int) Midpoint {
	if k < 2 || k+1 >= len(t) {
		return Midpoint{end: k}
	}
	before, h, after := t[k-1]-t[k-2], t[k]-t[k-1], t[k+1]-t[k]
	if 4*before < h || 4*after < h {
		return Midpoint{end: k}
	}
	common := h * h / (4 * (before + h + after))
	left, right := common*(h/2+after)/(before+h), common*(before+h/2)/(h+after)
	return Midpoint{k, left / before, (right - left) / h, -right / after}
}

// Of returns one drive's value.
func (m Midpoint) Of(value, before *evaluator.Register) float64 {
	v, k := value.Values, m.end
	line := (v[k-1] + before.Values[k]) / 2
	if value != before || m.before == 0 {
		return line
	}
	if bend := m.before*(v[k-1]-v[k-2]) + m.within*(v[k]-v[k-1]) + m.after*(v[k+1]-v[k]); numeric.Finite(bend) {
		return line + bend
	}
	return line
}
