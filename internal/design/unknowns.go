package design

import (
	"cmp"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"apefit/internal/numeric"
	"apefit/internal/system"
	"apefit/internal/wording"
	"apefit/output"
)

// guessDoubt is the standard error, as a share of its size, that a value is given when no log has confirmed it.
const guessDoubt = 0.25

// unknown is a parameter or an auto value, as the design assumes it.
type unknown struct {
	system.Unknown
	value, doubt float64
	scale        float64 // against which its error is relative
	before       *float64
	structural   bool // no log can determine it
}

// assume gives every unknown its fitted value, or else its initial one, and the vector its stored values.
func (p *plant) assume(m *system.Model, values []float64) error {
	var guessed, lacking []string
	for i, u := range m.Unknowns {
		a := unknown{Unknown: u, value: values[i]}
		if u.PerLog {
			u.Name += "[0]"
		}
		place := slices.IndexFunc(p.fitted.Parameters, func(f output.Parameter) bool { return f.Name == u.Name })
		auto := slices.IndexFunc(p.fitted.Autos, func(q output.Quantity) bool { return q.Name == u.Name })
		switch {
		case place >= 0:
			a.before = p.fitted.Parameters[place].StdError
		case auto >= 0:
			a.before = p.fitted.Autos[auto].StdError
		}
		_, structural := p.fitted.Representative[u.Name]
		switch {
		case a.before != nil && !p.prefersInitial(a):
			a.doubt = *a.before
		case structural && p.determinesAny(): // its value is one of a set that fits together
			a.structural = true
		default:
			if numeric.Finite(u.Initial) {
				a.value = u.Initial
			} else if u.PriorStd > 0 {
				a.value = u.PriorMean
			}
			a.doubt, guessed = cmp.Or(u.PriorStd, guessDoubt*math.Abs(a.value)), append(guessed, a.Name)
		}
		if !numeric.Finite(a.value) {
			lacking = append(lacking, a.Name)
		}
		a.scale = cmp.Or(max(math.Abs(a.value), a.doubt), 1)
		p.unknowns, p.x = append(p.unknowns, a), append(p.x, a.value)
	}
	if len(lacking) > 0 {
		return refuse("the fit did not identify %s, and a design needs a value of each parameter; give a rough one in the spec, as in `%s: {initial: 1}`",
			wording.Listed(lacking), lacking[0])
	}
	if len(guessed) > 0 {
		p.warn("guessed", "the fit did not determine %s, so the design assumes the initial values, and keeps the limits with each %g%% off, or as far as its prior says; if the truth lies further off, a limit may be passed",
			wording.Listed(guessed), 100*guessDoubt)
	}
	for _, leaf := range m.Stored {
		value, found := p.conditions.Stored[leaf.Text]
		if !found {
			value = math.NaN()
		}
		p.x = append(p.x, value)
	}
	return nil
}

// prefersInitial reports whether an insufficient log's estimate says less than the initial value: it cannot be told from 0,
// and its error is above a guess's. Even its sign may then be wrong.
func (p *plant) prefersInitial(u unknown) bool {
	return p.fitted.Verdict == output.Insufficient && u.Initial != 0 && *u.before > max(math.Abs(u.value)/2, guessDoubt*math.Abs(u.Initial))
}

// determinesAny reports whether the fitted log told anything, which it did unless it left an unknown open for lack of excitation.
func (p *plant) determinesAny() bool {
	return !slices.ContainsFunc(p.fitted.Parameters, func(f output.Parameter) bool {
		_, structural := p.fitted.Representative[f.Name]
		return !f.Identified && !structural
	})
}

// choose finds the unknowns that the design is for.
func (p *plant) choose(names []string) error {
	var all []string
	for _, u := range p.unknowns {
		all = append(all, u.Name)
	}
	for _, name := range names {
		i := slices.Index(all, name)
		if i < 0 {
			return refuse("--parameter %s: the spec has no such parameter; it has %s", name, wording.Listed(all))
		}
		if p.unknowns[i].structural {
			return refuse("--parameter %s: no log can determine it, since the model's form forbids that; the fit says which combinations are determined", name)
		}
		if !slices.Contains(p.chosen, i) {
			p.chosen = append(p.chosen, i)
		}
	}
	if len(names) == 0 {
		p.chosen = numeric.Indices(len(all))
	}
	return nil
}

// variants returns the vectors for which the limits must hold too. They fill the box of one standard error about the assumed
// values: the middles of its faces, its corners or a sample of them, and points inside, where a resonance may lie.
func (p *plant) variants() (all [][]float64) {
	const mostCorners, inside = 64, 16
	n, rng := len(p.unknowns), rand.New(rand.NewPCG(3, 4))
	add := func(direction func(i int) float64) {
		if x := p.moved(direction); !slices.ContainsFunc(all, func(other []float64) bool { return slices.Equal(x, other) }) {
			all = append(all, x)
		}
	}
	for face := range 2 * n {
		add(func(i int) float64 {
			if i != face/2 {
				return 0
			}
			return float64(2*(face%2) - 1)
		})
	}
	for corner := range mostCorners {
		add(func(i int) float64 {
			if n > bits.Len(mostCorners-1) {
				return float64(2*rng.IntN(2) - 1)
			}
			return float64(2*(corner>>i&1) - 1)
		})
	}
	for range inside {
		add(func(int) float64 { return 2*rng.Float64() - 1 })
	}
	return all
}

// moved returns the vector with each unknown so many standard errors off, short of the bounds, on which a divisor may be 0.
func (p *plant) moved(by func(i int) float64) []float64 {
	const toBound = 0.9
	x := slices.Clone(p.x)
	for i, u := range p.unknowns {
		least := u.Min
		if u.Role == "lag" || u.Role == "highpass" || u.value > 0 && p.plan.Divides(i) {
			least = max(least, 0)
		}
		x[i] += min(max(by(i)*u.doubt, toBound*min(least-u.value, 0)), toBound*max(u.Max-u.value, 0))
	}
	return x
}
