package model

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"apefit/internal/expr"
	"apefit/internal/numeric"
	"apefit/internal/suggest"
)

const maxChain = 200 // names defined in terms of one another

type nameKind string

const (
	parameterName nameKind = "parameter"
	stateName     nameKind = "state"
	constantName  nameKind = "constant"
	signalName    nameKind = "signal"
	derivedName   nameKind = "derived quantity"
)

// definition is one of the spec's own names.
type definition struct {
	kind       nameKind
	key, value *entry
	node       *expr.Node // nil until resolved
	unit       string
	delay, lag *expr.Node
	used       bool // by another definition, an equation or where
}

// mention is the first place at which the spec names a column.
type mention struct {
	column string
	source *entry
	at     int
	ownUse bool // a signal that is defined by its own name
}

func (m mention) errorf(format string, args ...any) error {
	return m.source.locate(&expr.Error{At: m.at, Message: fmt.Sprintf(format, args...)})
}

func (s *Spec) declare(key, value *entry, kind nameKind) (*definition, error) {
	switch earlier := s.names[key.text]; {
	case key.kind == scalar && !expr.IsName(key.text) && value.kind == nothing && kind != parameterName && kind != stateName:
		return nil, key.errorf("%.40q is not a name; %s", key.text, commaCure)
	case !expr.IsName(key.text):
		return nil, key.errorf("%.40q cannot name a %s; a name is letters, digits and _, and a list is written [a, b]", key.text, kind)
	case earlier != nil:
		return nil, key.errorf("%s is already a %s, on line %d; give each its own name", key.text, earlier.kind, earlier.key.line)
	}
	d := &definition{kind: kind, key: key, value: value}
	s.names[key.text] = d
	return d, nil
}

func (s *Spec) declareAll(kind nameKind) reader {
	return func(e *entry) error {
		if e.kind != mapping {
			return e.errorf("each %s is written as name: value, in a map", kind)
		}
		for i, key := range e.keys {
			d, err := s.declare(key, e.items[i], kind)
			if err != nil {
				return err
			}
			s.defined[kind] = append(s.defined[kind], d)
		}
		return nil
	}
}

// resolver replaces names by what they stand for.
type resolver struct {
	*Spec
	open        []*definition           // being resolved, outermost first
	leaves      map[string][]*expr.Node // those that stand for an expression, by its text
	integrands  *expr.Expander
	firstStored int // the index of the first stored value
	operations  int // resolved so far
}

func (r *resolver) read(e *entry) (*expr.Node, error) {
	n, err := e.expression()
	if err != nil {
		return nil, err
	}
	n, err = r.resolve(n, e)
	return n, e.locate(err)
}

func (r *resolver) resolve(n *expr.Node, source *entry) (*expr.Node, error) {
	r.operations++
	if r.operations > maxOperations {
		return nil, n.Errorf("the spec's expressions are beyond the limit of %d operations and operands", maxOperations)
	}
	if n.Op == expr.Name || n.Op == expr.Column {
		return r.lookUp(n, source)
	}
	if n.Op == expr.Quote {
		return nil, n.Errorf("text in quotes is not a value; compare a column with it by == or !=, or write col(%.60q) for the column", n.Text)
	}
	args := slices.Clone(n.Args)
	for i, a := range n.Args {
		if a.Op == expr.Quote && (n.Op == expr.Param || n.Op == expr.Equal || n.Op == expr.Unequal) {
			continue
		}
		var err error
		if args[i], err = r.resolve(a, source); err != nil {
			return nil, err
		}
	}
	n = n.With(args...)
	if n.Derivatives() > maxNestedDer {
		return nil, n.Errorf("der is nested beyond the limit of %d, counting those inside signals; log a derivative instead", maxNestedDer)
	}
	return r.lower(n, source)
}

func (r *resolver) lookUp(n *expr.Node, source *entry) (*expr.Node, error) {
	d := r.names[n.Text]
	ownUse := d != nil && d.kind == signalName && len(r.open) > 0 && r.open[len(r.open)-1] == d
	leaf := expr.Node{Op: expr.Column, Text: n.Text, At: n.At}
	switch {
	case n.Op == expr.Column || ownUse:
	case d != nil:
		if err := r.complete(d, n); err != nil {
			return nil, err
		}
		leaf, d.used = *d.node, true
		leaf.At = n.At
		return &leaf, nil
	case n.Text == "pi" || n.Text == "π":
		leaf.Op = expr.Named
		return leaf.With(expr.Constant(math.Pi)), nil
	case n.Text == "time":
		leaf.Op = expr.Time
		return leaf.With(), nil
	}
	r.mentions = append(r.mentions, mention{n.Text, source, n.At, ownUse && n.Op == expr.Name})
	return leaf.With(), nil
}

// complete resolves a definition, which the node use needs.
func (r *resolver) complete(d *definition, use *expr.Node) error {
	if d.node != nil {
		return nil
	}
	if first := slices.Index(r.open, d); first >= 0 {
		var cycle []string
		for _, link := range r.open[first:] {
			cycle = append(cycle, link.key.text)
		}
		return use.Errorf("these definitions form a cycle: %s → %s; where a column is meant, write col(%q)", strings.Join(cycle, " → "), use.Text, use.Text)
	}
	if len(r.open) == maxChain {
		return use.Errorf("names are defined by one another beyond the limit of %d levels", maxChain)
	}
	r.open = append(r.open, d)
	defer func() { r.open = r.open[:len(r.open)-1] }()
	var body *expr.Node
	var err error
	switch d.kind {
	case signalName:
		body, err = r.signal(d)
	case constantName:
		body, err = r.fixed(d.value, Auto{Name: d.key.text})
	default:
		body, err = r.derivedQuantity(d)
	}
	if err == nil {
		d.node = body.Name(d.key.text)
	}
	return err
}

func (r *resolver) signal(d *definition) (*expr.Node, error) {
	if d.value.kind == scalar {
		return r.read(d.value)
	}
	source, hold := d.key, false
	var highpass *expr.Node
	timing := func(dst **expr.Node, option string) reader {
		return func(e *entry) (err error) {
			if *dst, err = r.fixed(e, Auto{Name: d.key.text + "." + option}); err != nil || option == "delay" {
				return err
			}
			if (*dst).IsNumber() && (*dst).Evaluate(nil) < 0 {
				return e.errorf("%s must not be negative", option)
			}
			return nil
		}
	}
	err := d.value.readFields("a signal", map[string]reader{
		"expr": func(e *entry) error { source = e; return nil }, "hold": readSwitch(func(on bool) { hold = on }),
		"delay": timing(&d.delay, "delay"), "lag": timing(&d.lag, "lag"), "highpass": timing(&highpass, "highpass"),
	})
	if err != nil {
		return nil, err
	}
	n, err := r.read(source)
	if err != nil {
		return nil, err
	}
	if hold {
		n = expr.New(expr.Hold, n)
	}
	// The three commute. In this order each is exact for a held signal.
	for i, setting := range []*expr.Node{d.lag, d.delay, highpass} {
		if setting != nil {
			n = expr.New(expr.Lag+expr.Op(i), n, setting)
		}
	}
	return n, nil
}

// fixed reads a value that does not change during a log: an expression of constants and parameters, or auto.
func (r *resolver) fixed(e *entry, a Auto) (*expr.Node, error) {
	if e.kind == list {
		return nil, e.errorf("this takes one value; a range to search is written {auto: [least, most]}")
	}
	if e.isAuto() {
		return r.addAuto(e, a)
	}
	return r.constant(e, "a number without a unit, an expression of constants and parameters, or auto")
}

// constant reads an expression that does not vary. The error says what it must be.
func (r *resolver) constant(e *entry, must string) (*expr.Node, error) {
	n, err := r.read(e)
	switch {
	case err != nil:
		return nil, err
	case n.Varies():
		return nil, e.errorf("this must be %s", must)
	case n.IsNumber() && !numeric.Finite(n.Evaluate(nil)):
		return nil, e.errorf("this is not a finite number")
	}
	return n, nil
}

func (r *resolver) derivedQuantity(d *definition) (*expr.Node, error) {
	source := d.value
	if source.kind == mapping {
		err := source.readFields("a derived quantity", map[string]reader{"expr": func(e *entry) error { source = e; return nil }, "unit": readText(&d.unit)})
		if err != nil {
			return nil, err
		}
	}
	n, err := r.read(source)
	if err != nil || !n.Varies() {
		return n, err
	}
	return nil, source.locate(r.notConstant(n))
}

func (r *resolver) notConstant(n *expr.Node) error {
	culprit := n.Find(func(m *expr.Node) bool { return m.Varies() && m.Op <= expr.Named })
	return culprit.Errorf("%s is no parameter or constant, and a derived quantity is made of those alone%s", culprit, r.nearestName(culprit.Text))
}

// checkStrayOptions refuses signal options that were meant to act and do not.
func (s *Spec) checkStrayOptions() error {
	for _, d := range s.defined[signalName] {
		name := d.key.text
		if !d.used && slices.Contains([]string{"expr", "hold", "delay", "lag", "highpass"}, name) {
			return d.key.errorf("this defines a signal named %s, which nothing uses; as an option, indent it under its signal", name)
		}
		for _, m := range s.mentions {
			if !d.used && d.value.kind == mapping && m.column != name && strings.EqualFold(m.column, name) && !slices.Contains(d.value.items, m.source) {
				return d.key.errorf("nothing uses the signal %s, so its options do not act on %s; write the two alike", name, m.column)
			}
		}
	}
	return nil
}

// nearestName suggests one of the spec's own names, as the end of a message.
func (s *Spec) nearestName(name string) string {
	own := slices.DeleteFunc(slices.Sorted(maps.Keys(s.names)), func(n string) bool { return n == name })
	if near := suggest.Nearest(name, own, 1); len(near) > 0 {
		return "; the nearest name in the spec is the " + string(s.names[near[0]].kind) + " " + near[0]
	}
	return ""
}
