package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/system"
)

const (
	// phaseStep is the most that a phase may turn, in radians, from one end of the excerpt to the other between two trials, and
	// from one sample to the next at any trial. That is four trials to a periodogram's peak, and half the Nyquist frequency.
	phaseStep  = math.Pi / 2
	mostPhases = 4096 // trials along one axis
)

// phases returns the arguments of the sines and cosines in which an unknown stands.
func (s *innerSearch) phases(place int) (unknown int, phases []*expr.Node) {
	for _, e := range s.data.Model.Equations {
		for _, z := range innerUnknowns(e) {
			if s.data.Model.Unknowns[z].Role != "" || !slices.ContainsFunc(s.data.Logs, func(l *dataset.Log) bool { return l.Place(z) == place }) {
				continue
			}
			unknown = z
			expr.New(expr.Sub, e.Left, e.Right).Walk(func(n *expr.Node) bool {
				if n.Op == expr.Call && (n.Text == "sin" || n.Text == "cos") && n.Varies() && slices.Contains(system.UnknownsIn(n), z) {
					phases = append(phases, n.Args[0])
				}
				return n.HasUnknown()
			})
		}
	}
	return unknown, phases
}

// scanFrequency returns x with the best value of an unknown in a phase, and its merit. Each sine's amplitude is free meanwhile,
// since the rest of its phase may still be wrong.
func (s *innerSearch) scanFrequency(place int, x, grid []float64) ([]float64, float64, error) {
	values, err := s.resolvePhases(place, x, grid)
	if err != nil {
		return nil, 0, err
	}
	free, points := *s, along(x, place, values)
	free.untied = true
	merits, err := free.try(points)
	if err != nil {
		return nil, 0, err
	}
	x = points[floats.MinIdx(merits)]
	at, err := s.project(x)
	return x, at.merit, err
}

// resolvePhases adds values between those of an ascending grid for one unknown, with the others at x. A frequency, as in
// sin(n·q), has a minimum only as wide as one turn over the whole record, which a grid in equal ratios would step over.
// A sine's sign goes into its coefficient, so negative values are left as they are if there are positive ones.
func (s *innerSearch) resolvePhases(place int, x, grid []float64) ([]float64, error) {
	unknown, phases := s.phases(place)
	fine := slices.Clone(grid)
	for k, high := range grid[1:] {
		low := grid[k]
		if high <= 0 && grid[len(grid)-1] > 0 || high == low {
			continue
		}
		var nodes []*expr.Node
		for _, phase := range phases {
			slope := system.Secant(phase, unknown, low, high)
			nodes = append(nodes, slope, expr.New(expr.Der, system.With(phase, unknown, low)))
		}
		moments, _, err := s.excerpt.Measure(s.ctx, dataset.Setting{Unknowns: x}, nodes)
		if err != nil {
			return nil, err
		}
		var turn, pace float64
		for m := range slices.Chunk(moments, 2) {
			turn = max(turn, (high-low)*math.Sqrt(12*m[0].Spread/m[0].Count)) // the range, were it covered evenly
			pace = max(pace, s.excerpt.Step()*math.Sqrt(m[1].Mean*m[1].Mean+m[1].Spread/m[1].Count))
		}
		if parts := math.Ceil(turn / phaseStep); pace < phaseStep && float64(len(fine))+parts < mostPhases {
			for part := 1.0; part < parts; part++ {
				fine = append(fine, low+(high-low)*part/parts)
			}
		}
	}
	slices.Sort(fine)
	return fine, nil
}
