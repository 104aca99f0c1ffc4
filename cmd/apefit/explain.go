package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"apefit/internal/expr"
	"apefit/internal/numeric"
	"apefit/internal/system"
	"apefit/model"
)

func explainCommand() *cli.Command {
	return &cli.Command{
		Name: "explain", Usage: "print how the equations were understood: their terms, states and measurements", ArgsUsage: "SPEC",
		Description: "Example: apefit explain spring.yaml", Flags: []cli.Flag{jsonFlag()}, Action: explain,
	}
}

// explanation is a spec as ẋ = φ + ΦΘ, or as the terms of each equation if it has no such form.
type explanation struct {
	Parameters []string `json:"parameters"`
	Equations  []split  `json:"equations"`
	Columns    []string `json:"columns"`
	States     []string `json:"states,omitempty"` // those that are not logged
	Stored     []string `json:"stored,omitempty"`
}

type split struct {
	Text       string   `json:"text"`
	Left       string   `json:"left"`
	Known      string   `json:"known"`
	Regressors []string `json:"regressors"` // one for each parameter; none unless the model is Y = ΦΘ

	// Any other model has Left = Σ Terms.
	Kind      string   `json:"kind,omitempty"`      // differential or measurement
	Simulated bool     `json:"simulated,omitempty"` // it has no equation error
	Terms     []addend `json:"terms,omitempty"`
}

type addend struct {
	Coefficient string `json:"coefficient"`
	Signal      string `json:"signal"`
}

func explain(c *cli.Context) error {
	if c.NArg() != 1 {
		return wrongArguments(c)
	}
	spec, err := model.Load(c.Args().First())
	if err != nil {
		return err
	}
	var x explanation
	for _, p := range spec.Parameters {
		x.Parameters = append(x.Parameters, p.Name)
	}
	m := spec.System()
	x.addSources(m)
	if m.Linear {
		x.addRegressions(spec)
		return respond(c, x, nil, func(w io.Writer) { fmt.Fprint(w, printable(x.regressionText()+x.nameText(m))) })
	}
	if err := x.addTerms(m); err != nil {
		return err
	}
	return respond(c, x, nil, func(w io.Writer) { fmt.Fprint(w, printable(x.termText()+x.nameText(m))) })
}

// addSources lists what the equations take from a log, with every alternative of an either, and what they do not.
func (x *explanation) addSources(m *system.Model) {
	var trees []*expr.Node
	for _, e := range m.Equations {
		if m.Linear {
			trees = append(trees, e.Columns...)
		} else {
			trees = append(trees, e.Left, e.Right)
		}
	}
	for _, state := range m.States {
		x.States, trees = append(x.States, state.Name), append(trees, expr.OrZero(state.Initial))
	}
	var visit func(*expr.Node) *expr.Node
	visit = expr.Replacer(func(n *expr.Node) *expr.Node {
		switch {
		case n.StandsFor(expr.Param):
			x.Stored = append(x.Stored, n.Of.Args[0].Text)
		case n.Of != nil:
			visit(n.Of)
		case n.Op == expr.Column:
			x.Columns = append(x.Columns, n.Text)
		}
		return nil
	})
	visit(expr.New(expr.Add, trees...))
	slices.Sort(x.Columns)
	slices.Sort(x.Stored)
	x.Columns, x.Stored = slices.Compact(x.Columns), slices.Compact(x.Stored)
}

func (x *explanation) addRegressions(spec *model.Spec) {
	for _, e := range spec.Equations() {
		regressors := slices.Repeat([]string{"0"}, len(spec.Parameters))
		for _, term := range e.Terms {
			regressors[term.Parameter] = term.String()
		}
		x.Equations = append(x.Equations, split{Text: e.Text, Left: e.Left, Known: e.Right, Regressors: regressors})
	}
}

func (x *explanation) addTerms(m *system.Model) error {
	expander := expr.NewExpander((*expr.Node).HasUnknown, true)
	for i, e := range m.Equations {
		if e.Implicit {
			continue
		}
		s := split{Text: e.Text, Known: "0", Regressors: []string{}, Kind: "differential", Simulated: e.Known == nil}
		if e.Left.Derivatives()+e.Right.Derivatives() == 0 {
			s.Kind = "measurement"
		}
		if s.Simulated {
			expansion, err := system.Expand(expander, e.Left, e.Right)
			if err != nil {
				return m.Refuse(i, "%v", err)
			}
			e.Known, e.Terms = expansion.Regression()
		}
		s.Left = expr.OrZero(e.Known).String()
		for _, t := range e.Terms {
			s.Terms = append(s.Terms, addend{t.Coefficient.String(), t.Signal.String()})
		}
		x.Equations = append(x.Equations, s)
	}
	return nil
}

func (x *explanation) regressionText() string {
	text := fmt.Sprintf("ẋ = φ + ΦΘ, with Θ = [%s]\n", strings.Join(x.Parameters, ", "))
	for _, e := range x.Equations {
		text += fmt.Sprintf("\n%s\n  ẋ = %s\n  φ = %s\n  Φ = [%s]\n", e.Text, e.Left, e.Known, strings.Join(e.Regressors, ", "))
	}
	return text
}

func (x *explanation) termText() string {
	text := fmt.Sprintf("known = Σ coefficient · signal, with Θ = [%s]\n", strings.Join(x.Parameters, ", "))
	for _, e := range x.Equations {
		kind := map[string]string{"differential": "a differential equation", "measurement": "a measurement"}[e.Kind]
		if e.Simulated {
			kind += ", fitted by simulation alone"
		}
		text += fmt.Sprintf("\n%s\n  %s\n  known: %s\n", e.Text, kind, e.Left)
		width := 0
		for _, t := range e.Terms {
			width = max(width, utf8.RuneCountInString(t.Coefficient))
		}
		for _, t := range e.Terms {
			text += fmt.Sprintf("  %-*s  ·  %s\n", width, t.Coefficient, t.Signal)
		}
	}
	return text
}

// nameText lists the columns, and then whatever else the spec has of states, stored values and limits on parameters.
func (x *explanation) nameText(m *system.Model) string {
	text := "\ncolumns: " + strings.Join(x.Columns, ", ") + "\n"
	if x.Stored != nil {
		text += "stored values: " + strings.Join(x.Stored, ", ") + "\n"
	}
	for _, state := range m.States {
		switch {
		case state.Integral:
			text += fmt.Sprintf("hidden state %s: 0 at the log's first row\n", state.Name)
		case state.Initial == nil:
			text += fmt.Sprintf("hidden state %s: its start is fitted in each segment\n", state.Name)
		default:
			text += fmt.Sprintf("hidden state %s: starts each segment at %s\n", state.Name, state.Initial)
		}
	}
	for _, u := range m.Unknowns[:len(x.Parameters)] {
		if notes := constraints(u); notes != nil {
			text += fmt.Sprintf("parameter %s: %s\n", u.Name, strings.Join(notes, ", "))
		}
	}
	return text
}

func constraints(u system.Unknown) (notes []string) {
	if u.Role != "" {
		notes = append(notes, "a "+u.Role)
	}
	if numeric.Finite(u.Min) {
		notes = append(notes, fmt.Sprintf("at least %g", u.Min))
	}
	if numeric.Finite(u.Max) {
		notes = append(notes, fmt.Sprintf("at most %g", u.Max))
	}
	if u.PriorStd > 0 {
		notes = append(notes, fmt.Sprintf("prior %g ± %g", u.PriorMean, u.PriorStd))
	}
	if u.PerLog {
		notes = append(notes, "one for each log")
	}
	return notes
}
