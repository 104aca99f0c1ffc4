package model

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"apefit/internal/expr"
	"apefit/internal/regressor"
	"apefit/internal/suggest"
	"apefit/internal/system"
)

// Sampling says what a column does between its samples.
type Sampling uint8

const (
	Smooth   Sampling = iota // it runs through them
	Held                     // it keeps each value until the next
	HeldMean                 // likewise, and what counts is its mean over a step
)

// Input is a column that a program needs, on the common clock.
type Input struct {
	Column    string
	Sampling  Sampling
	Period    float64 // at which an angle wraps, or 0
	WhereOnly bool    // it picks rows and is not in the equations
}

// Program is a spec whose names are bound to the columns of a log.
type Program struct {
	spec    *Spec
	inputs  []Input
	columns map[string]string // the log's name for each of the spec's
	bound   map[binding]bool
}

// binding is one way in which a node is read.
type binding struct {
	node *expr.Node
	use  Input
	held Sampling
}

// Compile binds the spec to a log that has the given columns. Its errors are *Error.
func (s *Spec) Compile(columns []string) (*Program, error) {
	p := &Program{spec: s, columns: map[string]string{}, bound: map[binding]bool{}}
	for _, e := range s.equations {
		held := Held
		if e.Order > 0 {
			held = HeldMean
		}
		for _, side := range e.sides {
			if err := p.bind(side, columns, Input{}, held); err != nil {
				return nil, err
			}
		}
	}
	if len(p.inputs) == 0 {
		return nil, s.equations[0].source.errorf("the equations use no column of the log")
	}
	if s.system.Where != nil {
		if err := p.bind(s.system.Where, columns, Input{Sampling: Held, WhereOnly: true}, Held); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Inputs lists what Stream.Push takes, in order.
func (p *Program) Inputs() []Input { return slices.Clone(p.inputs) }

// bind adds the columns in n. They are read as use says, and as held says inside a held signal.
func (p *Program) bind(n *expr.Node, columns []string, use Input, held Sampling) (err error) {
	if p.bound[binding{n, use, held}] {
		return nil
	}
	p.bound[binding{n, use, held}] = true
	switch n.Op {
	case expr.Column:
		if _, bound := p.columns[n.Text]; !bound {
			if p.columns[n.Text], err = p.spec.findColumn(n.Text, columns); err != nil {
				return err
			}
		}
		use.Column = p.columns[n.Text]
		i := p.position(n.Text, use.Sampling != Smooth, use.WhereOnly)
		if i < 0 {
			p.inputs = append(p.inputs, use)
		} else {
			p.inputs[i].Sampling, p.inputs[i].Period = max(p.inputs[i].Sampling, use.Sampling), max(p.inputs[i].Period, use.Period)
		}
	case expr.Hold:
		use.Sampling = held
	case expr.Der, expr.Lag, expr.Delay, expr.Highpass:
		if !use.WhereOnly {
			use.Sampling, held = Smooth, HeldMean
		}
	case expr.Unwrap:
		use.Period = 2 * math.Pi / math.Abs(gain(n.Args[0]))
	}
	for _, a := range n.Args {
		if err := p.bind(a, columns, use, held); err != nil {
			return err
		}
	}
	return nil
}

// gain returns g if n is g times one column, and otherwise infinity.
func gain(n *expr.Node) float64 {
	n = n.Bare()
	switch {
	case n.Op == expr.Column:
		return 1
	case n.Op == expr.Neg || n.Op == expr.Hold:
		return gain(n.Args[0])
	case n.Op == expr.Call && (n.Text == "rad" || n.Text == "deg"):
		return n.Function()(gain(n.Args[0]), 0, 0)
	case n.Op == expr.Mul || n.Op == expr.Div:
		signal, factor := n.Args[0], n.Args[1]
		if n.Op == expr.Mul && factor.Varies() {
			signal, factor = factor, signal
		}
		if factor.IsNumber() {
			if g := n.Function()(gain(signal), factor.Evaluate(nil), 0); g != 0 && !math.IsNaN(g) {
				return g
			}
		}
	}
	return math.Inf(1)
}

// position returns the place of a column among the inputs, or −1.
func (p *Program) position(name string, held, whereOnly bool) int {
	return slices.IndexFunc(p.inputs, func(in Input) bool {
		return in.Column == p.columns[name] && in.WhereOnly == whereOnly && (whereOnly || (in.Sampling != Smooth) == held)
	})
}

var trailingUnit = regexp.MustCompile(`\s*(\([^()]*\)|\{[^{}]*\}|\[[^\[\]]*[^\d\[\]][^\[\]]*\]|\s\[1\])$`)

// plainName drops what a name may differ in: case, surrounding spaces, and a unit in brackets. An index is no unit.
func plainName(name string) string {
	name = strings.ToLower(strings.TrimSpace(name))
	if name != "" && strings.ContainsAny(name[len(name)-1:], ")]}") {
		return trailingUnit.ReplaceAllString(name, "")
	}
	return name
}

func (s *Spec) findColumn(name string, columns []string) (string, error) {
	if slices.Contains(columns, name) {
		return name, nil
	}
	wanted := strings.ToLower(strings.TrimSpace(name))
	var matches, repeats []string
	for _, c := range columns {
		if plainName(c) == wanted || strings.ToLower(strings.TrimSpace(c)) == wanted {
			matches = append(matches, c)
		} else if i := strings.LastIndexByte(c, '#'); i > 0 && (plainName(c[:i]) == wanted || c[:i] == name) {
			repeats = append(repeats, c)
		}
	}
	matches = append(matches, repeats...)
	if len(matches) == 1 {
		return matches[0], nil
	}
	m := s.mentions[slices.IndexFunc(s.mentions, func(m mention) bool { return m.column == name })]
	var message string
	if len(matches) > 1 {
		message = fmt.Sprintf("%q is ambiguous: the log has the columns %s; choose one, as in col(%q)", name, quoteAll(matches), matches[0])
	} else {
		message = fmt.Sprintf("the log has no column %.80q; ", name)
		if m.ownUse && m.source != s.names[name].key && m.source.text != name {
			message = fmt.Sprintf("%s is defined by itself, which is a cycle, since the log has no column %q; ", name, name)
		}
		if near := suggest.Nearest(name, columns, 3); len(near) > 0 {
			message += "the nearest: " + quoteAll(near)
		} else {
			message += "it has " + quoteAll(columns)
		}
		switch {
		case strings.Contains(strings.ReplaceAll(m.source.text, " ", ""), name+"/dt"):
			message = fmt.Sprintf("the log has no column %q; a derivative is written der(%s)", name, strings.TrimPrefix(name, "d"))
		case expr.IsName(name) && !m.ownUse:
			message += s.nearestName(name) + "; if it is to be fitted, add it to parameters"
			if slices.Contains(s.differentiated().Columns(), name) {
				message += "; if it is a state that is not logged, add it to states"
			}
		}
	}
	return "", m.source.locate(&expr.Error{At: m.at, Message: message})
}

func quoteAll(names []string) string {
	const shown = 8
	var quoted []string
	for _, name := range names[:min(len(names), shown)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	if len(names) > shown {
		quoted = append(quoted, fmt.Sprintf("and %d more, which `apefit inspect` lists", len(names)-shown))
	}
	return strings.Join(quoted, ", ")
}

// Smooths reports whether a derivative stands inside a function or a product, so that StreamOptions.Smoothing matters.
//
// Deprecated: Call apefit.Fit, which chooses the smoothing.
func (p *Program) Smooths() bool { return regressor.Smooths(p.spec.system.Regressions()) }

// Memory returns the longest total delay and the longest total time constant through which a column reaches an equation.
//
// Deprecated: Call apefit.Fit, which leaves out the start of each segment for as long as it takes.
func (p *Program) Memory(autos []float64) Timing {
	return Timing(p.spec.system.Memory(p.spec.unknowns(nil, autos)))
}

// Binding is how apefit's own stages take the program. Other callers want [Program.Stream].
func (p *Program) Binding() *system.Binding {
	b := &system.Binding{Model: p.spec.system, Columns: p.columns, Position: p.position}
	for _, in := range p.inputs {
		if !in.WhereOnly {
			b.Inputs++
		}
	}
	return b
}
