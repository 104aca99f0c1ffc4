package estimate

import (
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/regress"
	"apefit/internal/system"
)

// overrunShare is the part of the rows from which an overrun is more than noise around an outer knot.
const overrunShare = 0.02

// Overrun is a table whose argument passes its outer knots.
type Overrun struct {
	system.Table
	Share, Mean float64 // of those rows, and of the argument in them
}

// overruns looks for that cause of a poor or incomplete estimate. Where the fit is good, the level ends were meant.
func (p *problem) overruns(e *Estimate) (found []Overrun, err error) {
	if e.Complete() && !slices.ContainsFunc(e.Fits, func(f *regress.Fit) bool { return f != nil && f.Poor() }) {
		return nil, nil
	}
	for _, t := range p.data.Model.Tables {
		if !p.logged(t.X) {
			continue
		}
		outside := expr.New(expr.Or, expr.New(expr.Less, t.X, expr.Constant(t.First)), expr.New(expr.Greater, t.X, expr.Constant(t.Last)))
		means, _, err := p.data.Measure(p.ctx, dataset.Setting{Unknowns: e.Values}, []*expr.Node{outside, expr.New(expr.Mul, outside, t.X)})
		if err != nil {
			return nil, err
		}
		if share := means[0].Mean; share > overrunShare {
			found = append(found, Overrun{t, share, means[1].Mean / share})
		}
	}
	return found, nil
}

// logged reports whether x follows from the columns that the equations read, with no simulation.
func (p *problem) logged(x *expr.Node) bool {
	var read []string
	for _, e := range p.data.Model.Equations {
		read = append(read, expr.New(expr.Sub, e.Left, e.Right).Columns()...)
	}
	return !x.HasState() && !slices.ContainsFunc(x.Columns(), func(name string) bool { return !slices.Contains(read, name) })
}
