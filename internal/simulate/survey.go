package simulate

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/graph"
	"apefit/internal/numeric"
)

// integrating is the product of a pole's size and the motion's time below which the pole acts as an integrator.
const integrating = 0.1

// Nature says how an output is to be judged.
type Nature struct {
	Horizon float64 // in seconds
	// Drifts says that the model does not forget an error, so that even a good one leaves the log behind in a free run.
	// Unstable says that the error grows exponentially.
	Drifts, Unstable bool
}

// Survey finds the time scales of a model along a log: the poles of its mean Jacobian ∂f/∂s, and the pace of each output.
type Survey struct {
	system   *System
	jacobian []float64 // summed
	count    float64
	motions  []Motion // by equation
}

// NewSurvey returns one for equations that are low-passed to the given intervals.
func NewSurvey(intervals []float64) *Survey {
	s := &Survey{}
	for _, interval := range intervals {
		s.motions = append(s.motions, Motion{Interval: interval})
	}
	return s
}

// Add takes what a stream has just emitted, at the given concatenated times.
func (s *Survey) Add(positions []float64, traces []Trace) {
	for i, trace := range traces {
		for k := 0; k < len(positions) && trace.Method == Simulation; k++ {
			s.motions[i].Add(positions[k], trace.Measured[k], !math.IsNaN(trace.Restarted[k]))
		}
	}
}

// Break ends a segment.
func (s *Survey) Break() {
	for i := range s.motions {
		s.motions[i].Add(0, 0, false)
	}
}

// Linearise adds the Jacobian at the state of the restarted run. It serves as Stream.AtRestart.
func (s *Survey) Linearise(stepper *Stepper, drives []float64) {
	s.system = stepper.System
	jacobian := stepper.jacobianAt(drives, restarted)
	if s.jacobian == nil {
		s.jacobian = make([]float64, len(jacobian))
	}
	if numeric.Finite(floats.Sum(jacobian)) {
		floats.Add(s.jacobian, jacobian)
		s.count++
	}
}

func (s *Stepper) jacobianAt(drives []float64, lane int) []float64 {
	copy(s.drives, drives)
	s.linearise.Run()
	jacobian := make([]float64, len(s.linearise.Outputs))
	for i, entry := range s.linearise.Outputs {
		jacobian[i] = entry[lane]
	}
	return jacobian
}

// Nature judges an equation's output, in logs whose longest segment has the given duration. The horizon is π/|λ| of the
// slowest pole λ: half a period, or about three time constants. An integrator has no time of its own, so where a free run
// drifts it is at most the motion's.
func (s *Survey) Nature(equation int, duration float64) Nature {
	n := Nature{Horizon: math.Inf(1)}
	if s.count == 0 {
		return n
	}
	o := slices.IndexFunc(s.system.Outputs, func(o Output) bool { return o.Equation == equation })
	if o < 0 || s.system.Outputs[o].Static {
		return n
	}
	states := s.system.actingOn(s.system.Outputs[o].predicted)
	slowest, growth := math.Inf(1), math.Inf(-1)
	for _, pole := range s.poles(states) {
		slowest, growth = min(slowest, cmplx.Abs(pole)), max(growth, real(pole))
	}
	motion := min(s.motions[equation].Time(), duration)
	restartable := slices.ContainsFunc(states, func(i int) bool { return s.system.States[i].Logged != nil })
	n.Horizon, n.Unstable = math.Pi/slowest, growth*duration > 1
	n.Drifts = restartable && (growth*duration > -1 || slowest*motion < integrating)
	if n.Drifts {
		n.Horizon = min(n.Horizon, motion, 1/max(growth, 0))
	}
	return n
}

// poles returns those of some states.
func (s *Survey) poles(states []int) []complex128 {
	a := mat.NewDense(len(states), len(states), nil)
	for row, i := range states {
		for column, j := range states {
			a.Set(row, column, s.jacobian[j*len(s.system.States)+i]/s.count)
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(a, mat.EigenNone) {
		return nil
	}
	return eigen.Values(nil)
}

// actingOn returns the states that a node depends on, at once or through the rates of others.
func (s *System) actingOn(node graph.ID) (states []int) {
	var dependents []func(graph.ID) bool
	for _, state := range s.States {
		dependents = append(dependents, s.graph.Dependents(state.value))
	}
	for nodes := []graph.ID{node}; len(nodes) > 0; nodes = nodes[1:] {
		for i, state := range s.States {
			if dependents[i](nodes[0]) && !slices.Contains(states, i) {
				states, nodes = append(states, i), append(nodes, state.rate)
			}
		}
	}
	return states
}
