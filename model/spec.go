package model

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"

	"apefit/internal/expr"
	"apefit/internal/system"
)

// The limits on a model.
const (
	maxParameters = 100
	maxEquations  = 64
	maxTerms      = 512 // that have a parameter, in all equations
	maxAutos      = 8
	maxStates     = 64
	maxNestedDer  = 8
	maxOperations = 100000 // and operands in all expressions, each signal counted once
	// maxWrittenOut is the size of the equations, with every signal written out, beyond which their terms are abbreviated.
	maxWrittenOut = 10000

	maxDelaySamples = 100000
)

// Spec is a model and the settings for fitting it. A zero setting is one that the spec leaves open.
// Its methods are safe for concurrent use.
type Spec struct {
	Time       Clock
	CSV        Dialect
	Sheet      string // of a workbook
	Parameters []Parameter
	Estimator  Estimator
	Where      string  // the condition on the rows, as written
	Alpha      float64 // the level that an excitation window must reach

	root      *entry
	names     map[string]*definition
	defined   map[nameKind][]*definition // in the spec's order
	autos     []auto
	equations []*equation
	nonlinear int // the first equation that is not Y = ΦΘ, or −1
	mentions  []mention
	origins   map[string]mention // of the leaves that stand for an expression, by their text
	system    *system.Model
}

// Clock is the spec's time key.
type Clock struct {
	Column, Unit string
	Rate         float64 // Hz, for a log that has no clock
}

// Dialect is the spec's csv key: what a file may leave ambiguous.
type Dialect struct {
	Separator, Decimal, Encoding, DateOrder string
	HeaderRow                               int
}

// Estimator is the spec's estimator key.
type Estimator struct {
	Mode                                      string // "robust" or "paper"
	Kappa, K0, L0, Ell0, GammaMax, MMax, Rate float64
	Scales                                    map[string]float64   // by parameter
	Weights                                   []float64            // by equation
	Gains                                     map[string][]float64 // by method, for each parameter
	Gate, Outliers                            bool                 // on in robust mode unless the spec says otherwise
}

// Load reads a spec from a file. Its errors are *Error.
func Load(path string) (*Spec, error) {
	file, err := os.Open(path)
	var data []byte
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxSpecBytes+1))
	}
	var failure *fs.PathError
	if errors.As(err, &failure) {
		return nil, &Error{File: path, Message: "cannot read the spec: " + failure.Err.Error() + "; the spec comes first, then the logs, and `apefit example` lists specs to start from"}
	}
	return Parse(path, data)
}

// Parse reads a spec from YAML. The name is for its errors, which are *Error.
func Parse(name string, data []byte) (*Spec, error) {
	root, err := readDocument(name, data)
	if err != nil {
		return nil, err
	}
	s := &Spec{root: root, names: map[string]*definition{}, origins: map[string]mention{}, defined: map[nameKind][]*definition{}, system: &system.Model{Objective: "auto"}}
	var equations, where, estimator *entry
	later := func(dst **entry) reader { return func(e *entry) error { *dst = e; return nil } }
	err = root.readFields("the spec", map[string]reader{
		"time": s.readTime, "csv": s.readDialect, "sheet": readText(&s.Sheet), "parameters": s.readParameters, "states": s.readStates,
		"constants": s.declareAll(constantName), "signals": s.declareAll(signalName), "derived": s.declareAll(derivedName),
		"equations": later(&equations), "where": later(&where), "estimator": later(&estimator),
		"excitation": func(e *entry) error {
			return e.readFields("excitation", map[string]reader{"alpha": readPositive(&s.Alpha)})
		},
	})
	switch {
	case err != nil:
		return nil, err
	case len(s.Parameters) == 0:
		return nil, root.document.errorf("the spec names no parameters; add a line such as `parameters: [c, k]`")
	case equations == nil:
		return nil, root.document.errorf("the spec has no equations; add a line such as `equations: [der(v) = u - c*v - k*y]`")
	}
	if err := s.define(equations, where); err != nil {
		return nil, err
	}
	if err := s.readEstimator(estimator); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Spec) readTime(e *entry) error {
	var err error
	if e.kind == scalar {
		s.Time.Column = e.text
	} else {
		err = e.readFields("time", map[string]reader{"column": readText(&s.Time.Column), "unit": readText(&s.Time.Unit), "rate": readPositive(&s.Time.Rate)})
	}
	if n, err := expr.Parse(s.Time.Column); err == nil && n.Op == expr.Column {
		s.Time.Column = n.Text
	}
	if err == nil && s.Time.Rate > 0 && s.Time.Column+s.Time.Unit != "" {
		return e.errorf("rate is for a log that has no clock; give either rate, or column and unit")
	}
	return err
}

func (s *Spec) readDialect(e *entry) error {
	return e.readFields("csv", map[string]reader{
		"separator": func(e *entry) error {
			err := readText(&s.CSV.Separator)(e)
			if s.CSV.Separator == "" {
				s.CSV.Separator = e.untrimmed
			}
			return err
		},
		"decimal": readText(&s.CSV.Decimal), "encoding": readText(&s.CSV.Encoding),
		"date_order": readChoice(&s.CSV.DateOrder, "dmy", "mdy", "ymd"),
		"header_row": func(e *entry) (err error) {
			if s.CSV.HeaderRow, err = strconv.Atoi(e.text); err != nil || s.CSV.HeaderRow < 1 {
				return e.errorf("header_row is a line number, from 1")
			}
			return nil
		},
	})
}

func (s *Spec) readEstimator(e *entry) error {
	c := &s.Estimator
	*c = Estimator{Mode: "robust", Gate: true, Outliers: true}
	if e == nil {
		return nil
	}
	err := e.readFields("estimator", map[string]reader{
		"mode": readChoice(&c.Mode, "robust", "paper"), "kappa": readPositive(&c.Kappa), "k0": readPositive(&c.K0),
		"l0": readPositive(&c.L0), "ell0": readPositive(&c.Ell0), "gamma_max": readPositive(&c.GammaMax),
		"m_max": readPositive(&c.MMax), "rate": readPositive(&c.Rate),
		"gate": readSwitch(func(on bool) { c.Gate = on }), "outliers": readSwitch(func(on bool) { c.Outliers = on }),
		"objective": readChoice(&s.system.Objective, "auto", "equation", "output"), "scales": s.readScales, "gain": s.readGains,
		"weights": func(e *entry) error {
			if err := readNumbers(&c.Weights, readPositive)(e); err != nil || len(c.Weights) == len(s.Equations()) {
				return err
			}
			return e.errorf("weights needs one number for each of the %d equations", len(s.Equations()))
		},
	})
	if c.Mode == "paper" {
		c.Gate, c.Outliers = c.Gate && e.valueOf("gate") != nil, c.Outliers && e.valueOf("outliers") != nil
	}
	if err != nil {
		return err
	}
	if c.GammaMax > 0 && c.K0 > c.GammaMax {
		return e.errorf("k0 is where ‖Γ‖ starts and gamma_max is its bound, so k0 must not exceed gamma_max")
	}
	return s.checkEstimator(e)
}

func (s *Spec) readScales(e *entry) error {
	s.Estimator.Scales = map[string]float64{}
	readers := map[string]reader{}
	for _, p := range s.Parameters {
		readers[p.Name] = func(e *entry) error {
			var scale float64
			err := readPositive(&scale)(e)
			s.Estimator.Scales[p.Name] = scale
			return err
		}
	}
	return e.readFields("scales", readers)
}

func (s *Spec) readGains(e *entry) error {
	s.Estimator.Gains = map[string][]float64{}
	readers := map[string]reader{}
	for _, method := range []string{"gbe", "rae", "cho"} {
		readers[method] = func(e *entry) error {
			var gains []float64
			if err := readNumbers(&gains, readPositive)(e); err != nil {
				return err
			}
			if len(gains) == 1 {
				gains = slices.Repeat(gains, len(s.Parameters))
			}
			if len(gains) != len(s.Parameters) {
				return e.errorf("a gain is one number, or one for each of the %d parameters", len(s.Parameters))
			}
			s.Estimator.Gains[method] = gains
			return nil
		}
	}
	return e.readFields("gain", readers)
}

// Resolved returns the spec as plain YAML, without comments or aliases. If autos is not nil, those values replace auto.
func (s *Spec) Resolved(autos []float64) string {
	var b strings.Builder
	s.root.write(&b, "", func(e *entry) (string, bool) {
		for i, value := range autos[:min(len(autos), len(s.autos))] {
			if s.autos[i].entry == e {
				return strconv.FormatFloat(value, 'g', -1, 64), true
			}
		}
		return "", false
	})
	return strings.TrimPrefix(b.String(), "\n")
}
