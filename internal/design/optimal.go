package design

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
)

const (
	// knotBudget is the number of knots of all inputs together. A plant that needs more gets a pattern that repeats.
	knotBudget, fewestPieces = 96, 12
	seedsPerLayout           = 48
	// Every layout's best seed takes trialSteps of descent, and the best of them goes on for up to mostSteps. Once its
	// limits have been backed off again, it has lastSteps more, and at least lastShare of the work.
	trialSteps, mostSteps, lastSteps, lastShare = 3, 40, 6, 0.2
	// workBudget bounds the descent, in operations on lanes: a few seconds. Counting them keeps the result the same on every machine.
	workBudget = 4e9
	// penalty weighs the logarithm of a limit's overrun. Above 1, shrinking the whole input is better than overrunning.
	penalty = 1.5
)

// layout makes a piecewise-linear input from its knots: pieces − 1 for each input, as shares of its largest size, between a
// first and a last that are 0. The pattern is flown so many times.
type layout struct {
	*grid
	pieces, repeats int
}

// trial is some knots, with their cost and the penalty for their overrun.
type trial struct {
	layout
	knots []float64
	merit float64
}

func (l layout) spacing() float64 { return l.duration / float64(l.pieces*l.repeats) }

func (in input) size() float64 { return max(in.high, -in.low) }

func (l layout) shape(knots []float64) shape {
	settings := map[string]float64{"knot_s": l.spacing(), "repeats": float64(l.repeats)}
	return shape{name: optimalName, settings: settings, at: func(i int, t float64) float64 {
		place := t / l.spacing()
		k, share := int(place)%l.pieces, place-math.Floor(place)
		own, x := knots[i*(l.pieces-1):], 0.0
		if k > 0 {
			x = (1 - share) * own[k-1]
		}
		if k < l.pieces-1 {
			x += share * own[k]
		}
		return x * l.inputs[i].size()
	}}
}

// bounds returns an input's limits on a knot, and on the difference of two neighbours.
func (l layout) bounds(input int) (low, high, step float64) {
	in := l.inputs[input]
	return in.low / in.size(), in.high / in.size(), in.rate * l.spacing() / in.size()
}

// confine moves knots to within the inputs' own limits, in place.
func (l layout) confine(knots []float64) []float64 {
	for i := range l.inputs {
		low, high, step := l.bounds(i)
		last := 0.0
		for k, own := 0, knots[i*(l.pieces-1):]; k < l.pieces-1; k++ {
			home := step * float64(l.pieces-1-k) // from where 0 can still be reached
			last = min(max(own[k], low, last-step, -home), high, last+step, home)
			own[k] = last
		}
	}
	return knots
}

// optimise returns the best free input that it finds. The cost has many minima, so it starts from the best of many.
func (g *grid) optimise(shapes []shape) shape {
	pieces := min(max(knotBudget/len(g.inputs), fewestPieces), g.steps)
	rng := rand.New(rand.NewPCG(1, 2))
	var trials []trial
	for repeats := 1; repeats == 1 || pieces*repeats <= g.steps; repeats *= 2 {
		trials = append(trials, layout{g, pieces, repeats}.seed(shapes, rng))
	}
	byMerit := func(a, b trial) int { return cmp.Compare(a.merit, b.merit) }
	slices.SortStableFunc(trials, byMerit)
	g.work, trials = 0, trials[:min(len(trials), 3)]
	for i := range trials {
		trials[i].descend(trialSteps)
	}
	best := slices.MinFunc(trials, byMerit)
	for _, steps := range []int{mostSteps, lastSteps} {
		g.backOff(g.sample(best.shape(best.knots)))
		best.descend(steps)
		g.work = min(g.work, (1-lastShare)*workBudget)
	}

	s := best.shape(best.knots)
	s.scale = min(1/floats.Max(g.fullSize(s)), 1)
	return s
}

// seed returns the best of the plain shapes and of random square waves of every pace.
func (l layout) seed(shapes []shape, rng *rand.Rand) trial {
	var seeds [][]float64
	var waves []wave
	for n := range seedsPerLayout {
		var knots []float64
		for i := range l.inputs {
			pace := math.Pow(float64(l.pieces)/2, -rng.Float64()) // half periods in a piece, about
			phase, chirp := 2*rng.Float64(), 2*rng.Float64()-1
			for k := 1; k < l.pieces; k++ {
				phase += pace * math.Pow(3, chirp*(2*float64(k)/float64(l.pieces)-1)) * (1 + float64(n%2)*rng.NormFloat64()/2)
				x := 3 * math.Sin(math.Pi*phase)
				if n < len(shapes) {
					x = shapes[n].at(i, float64(k*l.repeats)*l.spacing())
				}
				knots = append(knots, x)
			}
		}
		seeds, waves = append(seeds, l.confine(knots)), append(waves, l.sample(l.shape(knots)))
	}
	costs, scales := l.compare(waves)
	best := floats.MinIdx(costs)
	floats.Scale(scales[best], seeds[best])
	return trial{l, seeds[best], costs[best]}
}

func merit(o outcome) float64 { return o.cost + penalty*math.Log(max(o.peak, 1)) }

// descend takes steps of the gradient projection method. One flight, with a knot nudged in each lane, gives the gradient
// of the cost and of every limit at every instant. A second tries steps of many lengths, each projected on the limits as
// linearised.
func (t *trial) descend(steps int) {
	const (
		nudge, gain, patience    = 1e-5, 1e-3, 2
		lengths, shortest, reach = 8, 0.005, 2.0 // the RMS step of the knots before it is projected
	)
	for slow := 0; steps > 0 && slow < patience && t.work < workBudget; steps-- {
		n := len(t.knots)
		var waves []wave
		for j := range n + 1 {
			knots := slices.Clone(t.knots)
			if j < n {
				knots[j] += t.inward(j) * nudge
			}
			waves = append(waves, t.sample(t.shape(knots)))
		}
		outcomes := t.fly(t.plan, t.starts[0], waves, false)
		gradient := make([]float64, n)
		for j := range gradient {
			gradient[j] = (outcomes[j].cost - outcomes[n].cost) / (t.inward(j) * nudge)
		}
		size := floats.Norm(gradient, 2) / math.Sqrt(float64(n))
		if !numeric.Finite(size) || size == 0 {
			return
		}
		walls, before := t.walls(nudge), merit(outcomes[n])

		var candidates [][]float64
		waves = waves[:0]
		for _, length := range floats.LogSpan(make([]float64, lengths), shortest, reach) {
			whole := t.project(floats.AddScaledTo(make([]float64, n), t.knots, -length/size, gradient), walls)
			half := floats.AddTo(make([]float64, n), whole, t.knots)
			floats.Scale(0.5, half)
			candidates, waves = append(candidates, whole, half), append(waves, t.sample(t.shape(whole)), t.sample(t.shape(half)))
		}
		t.merit = before
		for i, o := range t.fly(t.plan, t.starts[0], waves, false) {
			if merit(o) < t.merit {
				t.knots, t.merit = candidates[i], merit(o)
			}
		}
		switch {
		case t.merit == before:
			return
		case t.merit > before-gain:
			slow++
		default:
			slow = 0
		}
	}
}

// inward returns the sign of a nudge that keeps a knot within its limits.
func (t *trial) inward(knot int) float64 {
	low, high, _ := t.bounds(knot / (t.pieces - 1))
	return math.Copysign(1, (low+high)/2-t.knots[knot])
}

// wall is the half-space normal·knots ≤ offset, with a normal of length 1.
type wall struct {
	normal []float64
	offset float64
}

// walls linearises the limits, around the peaks of the last flight, whose last lane is the one that was not nudged.
func (t *trial) walls(nudge float64) (walls []wall) {
	const near, crest = 0.4, 0.8 // shares of the limit
	n, stride := len(t.knots), 2*len(t.limits)
	perLane := stride * t.rows
	own := t.ratios[n*perLane:][:perLane]
	for at := stride; at < perLane; at++ {
		ratio := own[at]
		if ratio < near || ratio < crest && (ratio < own[at-stride] || at+stride < perLane && ratio < own[at+stride]) {
			continue
		}
		normal := make([]float64, n)
		for j := range normal {
			normal[j] = (t.ratios[j*perLane+at] - ratio) / (t.inward(j) * nudge)
		}
		if length := floats.Norm(normal, 2); length > 0 && numeric.Finite(length) {
			floats.Scale(1/length, normal)
			walls = append(walls, wall{normal, floats.Dot(normal, t.knots) + (1-ratio)/length})
		}
	}
	return walls
}

// project moves knots, in place, towards the nearest point within the walls and the inputs' own limits, by Dykstra's method:
// it projects on each set in turn, after giving back what that set took the last time.
func (l layout) project(knots []float64, walls []wall) []float64 {
	const rounds = 60
	n := l.pieces - 1
	byWall, byBox, byRate := make([]float64, len(walls)), make([]float64, len(knots)), make([]float64, len(knots))
	for range rounds {
		for w, wall := range walls {
			taken := max(byWall[w]+kernel.Dot(wall.normal, knots)-wall.offset, 0)
			if taken != byWall[w] {
				kernel.AddScaled(knots, knots, byWall[w]-taken, wall.normal)
			}
			byWall[w] = taken
		}
		for i := range l.inputs {
			low, high, step := l.bounds(i)
			for k := i * n; k < (i+1)*n; k++ {
				if k > i*n {
					rise := knots[k] - knots[k-1] + 2*byRate[k]
					taken := (rise - min(max(rise, -step), step)) / 2
					knots[k], knots[k-1], byRate[k] = knots[k]+byRate[k]-taken, knots[k-1]-byRate[k]+taken, taken
				}
				home := step * float64(min(k-i*n+1, (i+1)*n-k))
				free := knots[k] + byBox[k]
				knots[k] = min(max(free, low, -home), high, home)
				byBox[k] = free - knots[k]
			}
		}
	}
	return l.confine(knots)
}
