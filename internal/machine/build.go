package machine

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/expr"
	"apefit/internal/kernel"
)

// context is how the leaves of an expression are read.
type context struct {
	held, before bool
	nudged       string // the column that is moved
	by           float64
}

type instance struct {
	*expr.Node
	context
}

// operation identifies a register, so that what occurs twice is computed once.
type operation struct {
	op    expr.Op
	text  string
	args  [3]*Register
	value uint64
}

func (m *Machine) add(op expr.Op, text string, value float64, compute func(r *Register, ready int) int, args ...*Register) *Register {
	key := operation{op: op, text: text, value: math.Float64bits(value)}
	copy(key.args[:], args)
	if m.shared[key] == nil {
		m.shared[key] = &Register{args: args, compute: compute}
		m.registers = append(m.registers, m.shared[key])
	}
	return m.shared[key]
}

func (m *Machine) build(n *expr.Node, c context) *Register {
	key := instance{n, c}
	if m.built[key] == nil {
		m.built[key] = m.translate(n, c)
	}
	return m.built[key]
}

func (m *Machine) translate(n *expr.Node, c context) *Register {
	switch {
	case !n.Varies():
		return m.constant(n.Evaluate(m.Theta, m.Autos))
	case n.Op == expr.Column:
		column := m.Input(m.Settings.Input(n.Text, c.held))
		if c.before && m.Held(n.Text) {
			return m.previous(column)
		}
		if n.Text == c.nudged && c.by != 0 {
			return m.arithmetic(expr.Add, column, m.constant(c.by))
		}
		return column
	case n.Op == expr.Time:
		return m.add(n.Op, "", 0, func(r *Register, ready int) int {
			for k := r.done; k < ready; k++ {
				r.Values[k] = m.Origin + m.Time[k]
			}
			return ready
		})
	case n.Op == expr.Named:
		return m.build(n.Args[0], c)
	case n.Op <= expr.Highpass:
		return m.overTime(n, c)
	}
	args := make([]*Register, len(n.Args))
	for i, a := range n.Args {
		args[i] = m.build(a, c)
	}
	switch n.Op {
	case expr.Add, expr.Sub, expr.Mul, expr.Div:
		return m.arithmetic(n.Op, args[0], args[1])
	case expr.Neg:
		return m.arithmetic(expr.Mul, args[0], m.constant(-1))
	case expr.Pow:
		if exponent := n.Args[1].Bare(); exponent.Op == expr.Number && exponent.Value == math.Round(exponent.Value) && exponent.Value >= 1 && exponent.Value <= 16 {
			return m.power(args[0], int(exponent.Value))
		}
	}
	f := n.Function()
	return m.add(n.Op, n.Text, 0, func(r *Register, ready int) int {
		a, b, c := args[0].Values, args[min(1, len(args)-1)].Values, args[len(args)-1].Values
		for k := r.done; k < ready; k++ {
			r.Values[k] = f(a[k], b[k], c[k])
		}
		return ready
	}, args...)
}

func (m *Machine) constant(x float64) *Register {
	return m.add(expr.Number, "", x, func(r *Register, ready int) int {
		kernel.Fill(r.Values[r.done:ready], x)
		return ready
	})
}

func (m *Machine) arithmetic(op expr.Op, a, b *Register) *Register {
	return m.add(op, "", 0, func(r *Register, ready int) int {
		switch dst, x, y := r.Values[r.done:ready], a.Values[r.done:ready], b.Values[r.done:ready]; op {
		case expr.Add:
			kernel.Mix(dst, kernel.Times(1, x), kernel.Times(1, y))
		case expr.Sub:
			kernel.Mix(dst, kernel.Times(1, x), kernel.Times(-1, y))
		case expr.Mul:
			kernel.Mul(dst, x, y)
		default:
			floats.DivTo(dst, x, y)
		}
		return ready
	}, a, b)
}

func (m *Machine) power(base *Register, exponent int) *Register {
	if exponent == 1 {
		return base
	}
	return m.arithmetic(expr.Mul, m.power(base, exponent/2), m.power(base, exponent-exponent/2))
}

// overTime translates the operations that need other samples than the present one.
func (m *Machine) overTime(n *expr.Node, c context) *Register {
	arg := n.Args[0]
	if c.before && (n.Op == expr.Hold || (n.Op == expr.Delay || n.Op == expr.Unwrap) && IsHeld(arg)) {
		return m.previous(m.build(n, context{held: c.held}))
	}
	switch n.Op {
	case expr.Hold:
		return m.build(arg, context{held: true})
	case expr.Unwrap:
		return m.add(n.Op, "", 0, unwrap, m.build(arg, context{held: c.held}))
	case expr.Der:
		return m.add(n.Op, "", 0, m.differentiate, m.Value(arg))
	}
	setting := n.Args[1].Evaluate(m.Theta, m.Autos)
	switch {
	case setting == 0:
		return m.build(arg, context{before: c.before})
	case n.Op == expr.Lag:
		return m.lag(arg, setting)
	case n.Op == expr.Highpass:
		return m.arithmetic(expr.Sub, m.build(arg, context{before: c.before}), m.lag(arg, 1/(2*math.Pi*setting)))
	}
	m.maxDelay = max(m.maxDelay, setting)
	if IsHeld(arg) {
		return m.add(n.Op, "held", setting, func(r *Register, ready int) int { return m.delayHeld(r, ready, setting) }, m.Value(arg))
	}
	return m.add(n.Op, "", setting, func(r *Register, ready int) int { return m.delay(r, ready, setting) }, m.Value(arg))
}

// IsHeld reports whether n keeps its value from one sample to the next.
func IsHeld(n *expr.Node) bool {
	held := true
	n.Walk(func(m *expr.Node) bool {
		switch m.Op {
		case expr.Column, expr.Time, expr.Der, expr.Lag, expr.Highpass:
			held = held && !m.Varies()
		}
		return held && m.Op != expr.Hold
	})
	return held
}
