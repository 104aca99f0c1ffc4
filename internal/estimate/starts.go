package estimate

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/nls"
	"apefit/internal/numeric"
)

// Starting values come from the principle of dominant balance: in an equation that matters, the terms are of like size.
// Taking logarithms makes that linear. With the sizes of the logged signals measured, and a rate ω for each equation's
// derivatives, the sizes of the unknowns and of the hidden states solve a least-squares problem. Each start draws the
// rates from the band that the log can show, and lets every balance be off by a random factor.
// For a·ẏ = b·u, say, the balance is log a + log ω + log size(y) = log b + log size(u).
const (
	imbalance    = 1.2 // the standard deviation of the logarithm of that factor
	flippedShare = 0.3 // of the signs in the later starts; the first ones are positive, as physical constants are
	fastestTurn  = 0.5 // radians a sample
)

// size is the logarithm of an expression's magnitude, as a linear form in those of the model's unknowns and hidden states,
// in the logarithms of the equations' rates, and in 1.
type size []float64

// starter makes starting values.
type starter struct {
	*problem
	excerpt   *dataset.Dataset
	variables int // the unknowns and the hidden states
	equation  int // in hand

	logged   map[*expr.Node]int // among the measured expressions
	moments  []numeric.Moments
	first    []float64
	sizes    map[sizeKey]size
	balances []size      // each should be 0
	levels   [][]float64 // by hidden state: the values that it is compared with
}

type sizeKey struct {
	node     *expr.Node
	absolute bool
}

func (p *problem) newStarter(excerpt *dataset.Dataset) (*starter, error) {
	m := p.data.Model
	s := &starter{problem: p, excerpt: excerpt, variables: len(m.Unknowns) + len(m.States), logged: map[*expr.Node]int{}, sizes: map[sizeKey]size{}, levels: make([][]float64, len(m.States))}
	var nodes []*expr.Node
	for _, e := range m.Equations {
		expr.New(expr.Sub, e.Left, e.Right).Walk(func(n *expr.Node) bool {
			_, known := s.logged[n]
			isLogged := n.Varies() && !n.HasState() && !n.HasUnknown() && n.Derivatives() == 0
			if isLogged && !known {
				s.logged[n], nodes = len(nodes), append(nodes, n)
			}
			return !isLogged
		})
	}
	var err error
	if s.moments, s.first, err = excerpt.Measure(p.ctx, dataset.Setting{}, nodes); err != nil {
		return nil, err
	}
	for i, e := range m.Equations {
		s.equation = i
		s.sizeOf(expr.New(expr.Sub, e.Left, e.Right), false)
	}
	return s, nil
}

func (s *starter) form(index int, value float64) size {
	form := make(size, s.variables+len(s.data.Model.Equations)+1)
	form[(index+len(form))%len(form)] = value
	return form
}

func (a size) plus(factor float64, b size) size {
	return floats.AddScaledTo(make(size, len(a)), a, factor, b)
}

func (s *starter) balance(a, b size) {
	if difference := a.plus(-1, b); floats.Norm(difference[:s.variables], 1) > 0 {
		s.balances = append(s.balances, difference)
	}
}

// sizeOf returns how much n varies, or with absolute how large it is, which is what counts in a divisor or a function.
func (s *starter) sizeOf(n *expr.Node, absolute bool) size {
	key := sizeKey{n, absolute}
	if s.sizes[key] == nil {
		s.sizes[key] = s.measure(n, absolute)
	}
	return s.sizes[key]
}

func (s *starter) measure(n *expr.Node, absolute bool) size {
	const one = -1 // the place of the constant
	if i, isLogged := s.logged[n]; isLogged {
		m := s.moments[i]
		if absolute {
			return s.form(one, math.Log(max(m.Size(), math.Abs(m.Mean))))
		}
		return s.form(one, math.Log(m.Size()))
	}
	switch {
	case !n.Varies() && !n.HasUnknown():
		return s.form(one, math.Log(cmp.Or(math.Abs(s.constant(n)), 1)))
	case n.Op == expr.Parameter || n.Op == expr.Auto:
		return s.form(n.Index, 1)
	case n.Op == expr.State:
		return s.form(len(s.data.Model.Unknowns)+n.Index, 1)
	case n.Op == expr.Der:
		return s.sizeOf(n.Args[0], false).plus(1, s.form(s.variables+s.equation, 1))
	case n.Op == expr.Add || n.Op == expr.Sub:
		return s.sum(n, absolute)
	case n.Op == expr.Mul:
		return s.sizeOf(n.Args[0], absolute).plus(1, s.sizeOf(n.Args[1], absolute))
	case n.Op == expr.Div:
		return s.sizeOf(n.Args[0], absolute).plus(-1, s.sizeOf(n.Args[1], true))
	case n.Op == expr.Pow && !n.Args[1].Varies() && !n.Args[1].HasUnknown():
		return s.form(one, 0).plus(s.constant(n.Args[1]), s.sizeOf(n.Args[0], true))
	case n.Op == expr.Pow: // an exponent near 1
		s.balance(s.sizeOf(n.Args[1], true), s.form(one, 0))
		return s.sizeOf(n.Args[0], true)
	case n.Op == expr.Call && n.Text == "sqrt":
		return s.form(one, 0).plus(0.5, s.sizeOf(n.Args[0], true))
	case n.Op == expr.If:
		s.sizeOf(n.Args[0], absolute)
		return s.alike(n.Args[1:], absolute)
	case n.Op == expr.Call && slices.Contains([]string{"abs", "rad", "deg", "min", "max", "clamp", "hypot", "mod"}, n.Text):
		return s.alike(n.Args, absolute)
	case n.Op < expr.Add: // a name, a sign or a filter
		return s.sizeOf(n.Args[0], absolute)
	case n.Op < expr.And || n.Text == "atan2": // a comparison
		s.alike(n.Args, true)
	case n.Op == expr.Call && n.Text != "sign": // a function bends where its argument is near 1
		s.balance(s.sizeOf(n.Args[0], true), s.form(one, 0))
	default:
		for _, a := range n.Args {
			s.sizeOf(a, absolute)
		}
	}
	return s.form(one, 0)
}

func (s *starter) constant(n *expr.Node) float64 { return n.Evaluate(s.data.Logs[0].Vector(nil)) }

// sum balances the addends, and notes the levels that a hidden state among them is set against.
func (s *starter) sum(n *expr.Node, absolute bool) size {
	var addends []*expr.Node
	var collect func(n *expr.Node)
	collect = func(n *expr.Node) {
		if _, isLogged := s.logged[n]; isLogged || n.Op != expr.Add && n.Op != expr.Sub && n.Op != expr.Neg {
			addends = append(addends, n)
			return
		}
		for _, a := range n.Args {
			collect(a)
		}
	}
	collect(n)
	for i := 0; i < 2 && len(addends) == 2 && n.Op == expr.Sub; i++ {
		state, other := addends[i].Bare(), addends[1-i]
		if k, isLogged := s.logged[other]; state.Op == expr.State && isLogged {
			s.levels[state.Index] = append(s.levels[state.Index], s.first[k])
		} else if state.Op == expr.State && !other.Varies() && !other.HasUnknown() {
			s.levels[state.Index] = append(s.levels[state.Index], s.constant(other))
		}
	}
	return s.alike(addends, absolute)
}

// alike balances some expressions against each other, and returns the size of the one that is best known. A plain number
// beside a signal is a level, and says nothing of how much the signal varies.
func (s *starter) alike(nodes []*expr.Node, absolute bool) size {
	varies := slices.ContainsFunc(nodes, (*expr.Node).Varies)
	var sizes []size
	for _, n := range nodes {
		if n.Varies() || n.HasUnknown() || !varies {
			sizes = append(sizes, s.sizeOf(n, absolute))
		}
	}
	best := slices.MinFunc(sizes, func(a, b size) int {
		return cmp.Compare(floats.Norm(a[:s.variables], 1), floats.Norm(b[:s.variables], 1))
	})
	for _, other := range sizes {
		s.balance(other, best)
	}
	return best
}

// start returns the k-th starting point, and a guess of each hidden state. What the spec gives is kept in the first half
// of every eight starts.
func (s *starter) start(k int) (x, states []float64) {
	m, rng := s.data.Model, rand.New(rand.NewPCG(uint64(k), 1))
	trusting := k%8 < 4
	hint := func(i int) float64 {
		if u := m.Unknowns[i]; u.PriorStd > 0 && math.IsNaN(u.Initial) {
			return u.PriorMean
		} else if trusting {
			return u.Initial
		}
		return math.NaN()
	}
	sizes := s.solve(k, rng, hint)
	for i, u := range m.Unknowns {
		place := s.data.Logs[0].Place(i)
		b, value := s.bounds[place], math.Exp(sizes[i])
		if flip := rng.Float64() < flippedShare; b.Max <= 0 || b.Min < 0 && k%4 == 3 && flip {
			value = -value
		}
		switch share := rng.Float64(); {
		case !math.IsNaN(hint(i)):
			value = hint(i)
		case u.Role != "" && k == 0:
			value = min(max(0, b.Min), b.Max)
		case u.Role != "" || value <= b.Min || value >= b.Max:
			value = s.axis(place, value).value(share)
		}
		x = append(x, value)
	}
	x = nls.Clamp(s.data.Spread(x), s.bounds)
	return x, s.states(x, rng.Float64())
}

// states returns each hidden state's given start, or a share of the way across the levels that it is compared with.
func (s *starter) states(x []float64, share float64) []float64 {
	states := make([]float64, len(s.levels))
	for i, levels := range s.levels {
		if initial := s.data.Model.States[i].Initial; initial != nil {
			states[i] = initial.Evaluate(s.data.Logs[0].Vector(x))
		} else if len(levels) > 0 {
			states[i] = floats.Min(levels) + share*(floats.Max(levels)-floats.Min(levels))
		}
	}
	return states
}

// solve returns the logarithms of the sizes for one start.
func (s *starter) solve(k int, rng *rand.Rand, hint func(unknown int) float64) []float64 {
	const (
		unitPull = 1e-4 // towards a size of 1, which settles what the balances leave open
		hintPull = 100
	)
	slowest, fastest := math.Log(1/max(s.excerpt.Duration(), s.excerpt.Step())), math.Log(fastestTurn/s.excerpt.Step())
	given := make([]float64, len(s.data.Model.Equations)+1)
	rates := given[:len(given)-1]
	for i := range rates {
		rates[i] = slowest + rng.Float64()*(fastest-slowest)
		if k%4 == 0 && i > 0 { // the equations of one oscillator have one rate
			rates[i] = rates[0]
		}
	}
	if k%4 != 3 { // where equations are alike, as those of two RC pairs are, the first is then the faster
		slices.SortFunc(rates, func(a, b float64) int { return cmp.Compare(b, a) })
	}
	given[len(rates)] = 1
	normal, right := mat.NewSymDense(s.variables, nil), mat.NewVecDense(s.variables, nil)
	for _, b := range s.balances {
		row := mat.NewVecDense(s.variables, b[:s.variables])
		normal.SymRankOne(normal, 1, row)
		right.AddScaledVec(right, imbalance*rng.NormFloat64()-floats.Dot(b[s.variables:], given), row)
	}
	for i := range s.variables {
		pull := unitPull
		right.SetVec(i, right.AtVec(i)+pull*imbalance*rng.NormFloat64()) // or unknowns that are alike would start equal
		if i < len(s.data.Model.Unknowns) && math.Abs(hint(i)) > 0 {
			pull = hintPull
			right.SetVec(i, right.AtVec(i)+pull*math.Log(math.Abs(hint(i))))
		}
		normal.SetSym(i, i, normal.At(i, i)+pull)
	}
	var sizes mat.VecDense
	sizes.MulVec(numeric.Invert(normal), right)
	return sizes.RawVector().Data
}
