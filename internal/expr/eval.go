package expr

import "math"

type function struct {
	arity int
	apply func(a, b, c float64) float64
}

func unary(f func(float64) float64) function {
	return function{1, func(a, _, _ float64) float64 { return f(a) }}
}

func binary(f func(a, b float64) float64) function {
	return function{2, func(a, b, _ float64) float64 { return f(a, b) }}
}

var functions = map[string]function{
	"sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan),
	"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan), "atan2": binary(math.Atan2),
	"sinh": unary(math.Sinh), "cosh": unary(math.Cosh), "tanh": unary(math.Tanh),
	"asinh": unary(math.Asinh), "acosh": unary(math.Acosh), "atanh": unary(math.Atanh),
	"exp": unary(math.Exp), "log": unary(math.Log), "ln": unary(math.Log), "log10": unary(math.Log10), "log2": unary(math.Log2),
	"sqrt": unary(math.Sqrt), "hypot": binary(math.Hypot), "abs": unary(math.Abs), "sign": unary(sign),
	"floor": unary(math.Floor), "ceil": unary(math.Ceil), "round": unary(math.Round),
	"mod": binary(func(a, b float64) float64 { return a - b*math.Floor(a/b) }),
	"min": binary(math.Min), "max": binary(math.Max),
	"clamp": {3, func(x, low, high float64) float64 { return min(max(x, low), high) }},
	"rad":   unary(func(x float64) float64 { return x * (math.Pi / 180) }),
	"deg":   unary(func(x float64) float64 { return x * (180 / math.Pi) }),
}

func sign(x float64) float64 {
	switch {
	case x > 0:
		return 1
	case x < 0:
		return -1
	}
	return x // 0 or NaN
}

// test makes a function of a condition. A missing value gives no answer, rather than false.
func test(holds func(a, b float64) bool) func(a, b, _ float64) float64 {
	return func(a, b, _ float64) float64 {
		switch {
		case math.IsNaN(a) || math.IsNaN(b):
			return math.NaN()
		case holds(a, b):
			return 1
		}
		return 0
	}
}

func choose(condition, yes, no float64) float64 {
	switch {
	case math.IsNaN(condition):
		return condition
	case condition != 0:
		return yes
	}
	return no
}

func identity(a, _, _ float64) float64 { return a }

// operators also says what the operations over time do to a constant.
var operators = [...]func(a, b, c float64) float64{
	Named: identity, Unwrap: identity, Hold: identity, Lag: identity, Delay: identity,
	Der:            func(_, _, _ float64) float64 { return 0 },
	Highpass:       func(_, _, _ float64) float64 { return 0 },
	Neg:            func(a, _, _ float64) float64 { return -a },
	Add:            func(a, b, _ float64) float64 { return a + b },
	Sub:            func(a, b, _ float64) float64 { return a - b },
	Mul:            func(a, b, _ float64) float64 { return a * b },
	Div:            func(a, b, _ float64) float64 { return a / b },
	Pow:            func(a, b, _ float64) float64 { return math.Pow(a, b) },
	Less:           test(func(a, b float64) bool { return a < b }),
	LessOrEqual:    test(func(a, b float64) bool { return a <= b }),
	Greater:        test(func(a, b float64) bool { return a > b }),
	GreaterOrEqual: test(func(a, b float64) bool { return a >= b }),
	Equal:          test(func(a, b float64) bool { return a == b }),
	Unequal:        test(func(a, b float64) bool { return a != b }),
	And:            test(func(a, b float64) bool { return a != 0 && b != 0 }),
	Or:             test(func(a, b float64) bool { return a != 0 || b != 0 }),
	Not:            test(func(a, _ float64) bool { return a == 0 }),
	If:             choose,
}

// Function returns what an operation makes of its arguments at one instant. It ignores those that it does not take.
func (n *Node) Function() func(a, b, c float64) float64 {
	if n.Op == Call {
		return functions[n.Text].apply
	}
	return operators[n.Op]
}

// Evaluate returns the value of an expression that does not vary, given the parameters, the auto values and the stored values.
func (n *Node) Evaluate(unknowns []float64) float64 { return n.evaluate(unknowns, nil) }

// evaluate remembers the values of large nodes, which may be shared. Small ones cost less to compute again.
func (n *Node) evaluate(unknowns []float64, known map[*Node]float64) float64 {
	const small = 64
	switch {
	case n.Op == Number:
		return n.Value
	case n.Op == Parameter || n.Op == Auto || n.Op == Stored:
		return unknowns[n.Index]
	case n.size > small && known == nil:
		known = map[*Node]float64{}
	case n.size > small:
		if value, ok := known[n]; ok {
			return value
		}
	}
	var args [3]float64
	for i, a := range n.Args {
		args[i] = a.evaluate(unknowns, known)
	}
	value := n.Function()(args[0], args[1], args[2])
	if n.size > small {
		known[n] = value
	}
	return value
}
