package model

import (
	"math"

	"apefit/internal/expr"
	"apefit/internal/system"
)

// Parameter is one entry of Θ.
type Parameter struct {
	Name, Unit string
	Initial    float64
}

func newUnknown(name string) system.Unknown {
	return system.Unknown{Name: name, Min: math.Inf(-1), Max: math.Inf(1), Initial: math.NaN()}
}

func (s *Spec) readParameters(e *entry) error {
	keys, values := e.asPairs()
	if len(keys) > maxParameters {
		return e.errorf("the spec has %d parameters, beyond the limit of %d", len(keys), maxParameters)
	}
	for i, key := range keys {
		d, err := s.declare(key, values[i], parameterName)
		if err != nil {
			return err
		}
		d.node = (&expr.Node{Op: expr.Parameter, Index: i, Text: key.text}).With()
		u, err := readParameter(key, values[i])
		if err != nil {
			return err
		}
		p := Parameter{Name: u.Name, Unit: u.Unit}
		if !math.IsNaN(u.Initial) {
			p.Initial = u.Initial
		}
		s.Parameters, s.system.Unknowns = append(s.Parameters, p), append(s.system.Unknowns, u)
	}
	return nil
}

func readParameter(key, e *entry) (system.Unknown, error) {
	u, per := newUnknown(key.text), ""
	err := e.readFields("a parameter", map[string]reader{
		"initial": readModerate(&u.Initial, "initial"), "min": readModerate(&u.Min, "min"), "max": readModerate(&u.Max, "max"),
		"unit": readText(&u.Unit), "per": readChoice(&per, "log"),
		"prior": func(e *entry) error {
			u.PriorMean = math.NaN()
			err := e.readFields("a prior", map[string]reader{"mean": readModerate(&u.PriorMean, "mean"), "std": readPositive(&u.PriorStd)})
			if err == nil && (math.IsNaN(u.PriorMean) || u.PriorStd == 0) {
				return e.errorf("a prior needs both its mean and its standard deviation, as in {mean: 10, std: 2}")
			}
			return err
		},
	})
	u.PerLog = per == "log"
	switch {
	case err != nil:
	case u.Min == u.Max:
		err = key.errorf("min and max of %s are both %g; to fix its value, move it to constants", u.Name, u.Min)
	case u.Min > u.Max:
		err = key.errorf("min of %s is %g, above its max of %g; swap them", u.Name, u.Min, u.Max)
	case u.Initial < u.Min:
		err = key.errorf("initial of %s is %g, below its min of %g; start within the bounds, or leave initial out", u.Name, u.Initial, u.Min)
	case u.Initial > u.Max:
		err = key.errorf("initial of %s is %g, above its max of %g; start within the bounds, or leave initial out", u.Name, u.Initial, u.Max)
	}
	return u, err
}

// readModerate takes a number whose square is finite.
func readModerate(dst *float64, key string) reader {
	return func(e *entry) error {
		if err := readNumber(dst)(e); err != nil || math.Abs(*dst) <= 1e100 {
			return err
		}
		return e.errorf("%s is beyond the limit of 1e100", key)
	}
}
