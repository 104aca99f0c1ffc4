package model

import (
	"slices"

	"apefit/internal/expr"
)

// Auto is a value that the spec leaves to be fitted by an outer search.
type Auto struct {
	Name string // of a constant, or signal.delay, signal.lag or signal.highpass
	// Role is "delay", "lag" or "highpass" for a value that is used as such, and otherwise "constant".
	Role     string
	Min, Max float64 // equal if the spec gives no range
}

type auto struct {
	Auto
	entry *entry
}

func (r *resolver) addAuto(e *entry, a Auto) (*expr.Node, error) {
	// Where aliases lead to one entry, they share its value.
	index := slices.IndexFunc(r.autos, func(other auto) bool { return other.entry == e })
	if index < 0 {
		if index = len(r.autos); index == maxAutos {
			return nil, e.errorf("the spec leaves more than the limit of %d values on auto; share one through a constant", maxAutos)
		}
		if e.kind == mapping {
			var bounds []float64
			if err := e.readFields("a fitted value", map[string]reader{"auto": readNumbers(&bounds, readNumber)}); err != nil {
				return nil, err
			}
			if len(bounds) != 2 || bounds[0] >= bounds[1] {
				return nil, e.errorf("a range is written {auto: [least, most]}")
			}
			a.Min, a.Max = bounds[0], bounds[1]
		}
		r.autos = append(r.autos, auto{a, e})
	}
	return (&expr.Node{Op: expr.Auto, Index: index, Text: a.Name}).With(), nil
}

// assignRoles finds how the equations use each auto value.
func (s *Spec) assignRoles() error {
	roles := map[expr.Op]string{expr.Delay: "delay", expr.Lag: "lag", expr.Highpass: "highpass"}
	s.walkEquations(func(n *expr.Node) bool {
		if role, ok := roles[n.Op]; ok && isAuto(n.Args[1].Bare()) {
			s.autos[n.Args[1].Bare().Index].Role = role
		} else if isAuto(n) && s.autos[n.Index].Role == "" {
			s.autos[n.Index].Role = "constant"
		}
		return true
	})
	for _, a := range s.autos {
		if a.Role == "" {
			return a.entry.errorf("%s is on auto, but no equation uses it, so nothing can fit it", a.Name)
		}
		if a.Min < 0 && (a.Role == "lag" || a.Role == "highpass") {
			return a.entry.errorf("the range of a %s must not go below 0", a.Role)
		}
	}
	return nil
}

// Autos lists the values to be fitted. Other methods take their values in this order.
func (s *Spec) Autos() []Auto {
	var autos []Auto
	for _, a := range s.autos {
		autos = append(autos, a.Auto)
	}
	return autos
}

// Timing is a signal's delay and lag, in seconds.
type Timing struct{ Delay, Lag float64 }

// Timings returns those of the signals that have a delay or a lag.
func (s *Spec) Timings(autos []float64) map[string]Timing {
	timings := map[string]Timing{}
	for _, d := range s.defined[signalName] {
		if d.delay != nil || d.lag != nil {
			timings[d.key.text] = Timing{expr.OrZero(d.delay).Evaluate(nil, autos), expr.OrZero(d.lag).Evaluate(nil, autos)}
		}
	}
	return timings
}

// Derived is a function of the parameters that the spec asks for.
type Derived struct {
	Name, Unit string
	Parameters []int // those that it depends on
	node       *expr.Node
}

// Value evaluates the quantity.
func (d Derived) Value(theta, autos []float64) float64 { return d.node.Evaluate(theta, autos) }

// Derived lists the derived quantities.
func (s *Spec) Derived() []Derived {
	var derived []Derived
	for _, d := range s.defined[derivedName] {
		var used []int
		d.node.Walk(func(n *expr.Node) bool {
			if n.Op == expr.Parameter && !slices.Contains(used, n.Index) {
				used = append(used, n.Index)
			}
			return true
		})
		derived = append(derived, Derived{d.key.text, d.unit, used, d.node})
	}
	return derived
}
