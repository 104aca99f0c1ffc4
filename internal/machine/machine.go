// Package machine evaluates expressions over a stream of samples, a column at a time and in bounded memory.
// The values do not depend on how the stream is cut into pieces.
package machine

import (
	"math"
	"slices"
	"sort"

	"apefit/internal/expr"
)

// Register is one column of values, for the rows that the machine holds.
type Register struct {
	Values []float64
	done   int // rows that are computed
	args   []*Register
	// compute fills Values from row done on, given that the arguments are ready up to a row, and returns how far it got.
	compute func(r *Register, ready int) int
}

// Settings bind the expressions to one log.
type Settings struct {
	// Input returns the position of a column among the pushed ones.
	Input func(column string, held bool) int
	// Held reports whether a column is held although no Hold node says so.
	Held         func(column string) bool
	Theta, Autos []float64
	Width        int     // values a row that the consumer holds; blocks shrink to bound its memory too
	Origin       float64 // added to the stamps to give `time`
	Step         float64 // the typical interval
	Smoothing    float64 // seconds on either side over which a derivative inside a function is taken
}

// Machine is a set of registers. Add them all before the first Push.
type Machine struct {
	Settings
	// Time holds the stamps of the rows. Row 0 is the segment's first if Dropped is 0.
	Time    []float64
	Dropped int

	emit      func(from, to int) error
	emitted   int
	ending    bool
	registers []*Register
	inputs    map[int]*Register
	built     map[instance]*Register
	shared    map[operation]*Register
	maxDelay  float64
}

// New returns a machine that calls emit for each run of finished rows. Three rows before the run and one after it are
// finished too, as far as the segment has them.
func New(settings Settings, emit func(from, to int) error) *Machine {
	return &Machine{Settings: settings, emit: emit, inputs: map[int]*Register{}, built: map[instance]*Register{}, shared: map[operation]*Register{}}
}

// Push takes the next samples of a segment.
func (m *Machine) Push(t []float64, inputs [][]float64) error {
	block := min(max(1<<21/(len(m.registers)+m.Width+1), 64), 2048)
	for from := 0; from < len(t); from += block {
		to := min(from+block, len(t))
		m.Time = append(m.Time, t[from:to]...)
		for i, r := range m.inputs {
			r.Values = append(r.Values, inputs[i][from:to]...)
			r.done = len(r.Values)
		}
		if err := m.run(); err != nil {
			return err
		}
		m.forget()
	}
	return nil
}

// Break ends the segment.
func (m *Machine) Break() error {
	m.ending = true
	err := m.run()
	m.drop(len(m.Time))
	m.ending, m.Dropped, m.emitted = false, 0, 0
	return err
}

func (m *Machine) run() error {
	rows := len(m.Time)
	finished := rows
	for _, r := range m.registers {
		r.Values = slices.Grow(r.Values, rows-len(r.Values))[:rows]
		ready := rows
		for _, a := range r.args {
			ready = min(ready, a.done)
		}
		if ready > r.done {
			r.done = max(r.done, r.compute(r, ready))
		}
		finished = min(finished, r.done)
	}
	if !m.ending {
		finished--
	}
	from := m.emitted
	if finished <= from {
		return nil
	}
	m.emitted = finished
	return m.emit(from, finished)
}

// forget drops the rows that nothing will look back to.
func (m *Machine) forget() {
	oldest := m.Time[m.emitted] - m.maxDelay
	unused := sort.SearchFloat64s(m.Time, oldest) - max(m.halfWidth(), 4)
	if 2*unused >= len(m.Time) { // so that a long delay does not move its rows again and again
		m.drop(unused)
	}
}

func (m *Machine) drop(rows int) {
	shift := func(v []float64) []float64 { return v[:copy(v, v[rows:])] }
	for _, r := range m.registers {
		r.Values, r.done = shift(r.Values), r.done-rows
	}
	for _, r := range m.inputs {
		r.Values, r.done = shift(r.Values), r.done-rows
	}
	m.Time, m.Dropped, m.emitted = shift(m.Time), m.Dropped+rows, m.emitted-rows
}

// Input returns the register of the i-th pushed column.
func (m *Machine) Input(i int) *Register {
	if m.inputs[i] == nil {
		m.inputs[i] = new(Register)
	}
	return m.inputs[i]
}

// Value returns the register of n at each sample.
func (m *Machine) Value(n *expr.Node) *Register { return m.build(n, context{}) }

// Before returns the register of n just before each sample, when held signals still have their old value.
// It is the one of Value if n has no jumps.
func (m *Machine) Before(n *expr.Node) *Register { return m.build(n, context{before: true}) }

// Debiased is Value less the mean effect that white noise of the given size in each input has through n's curvature:
// f − Σ (f(x+σ) + f(x−σ) − 2f)/2. Without it, a noisy y³ would carry 3σ²y.
func (m *Machine) Debiased(n *expr.Node, noise []float64) *Register {
	const maxSize, maxColumns = 100, 4 // the cost is two evaluations a column
	plain, columns := m.Value(n), n.Columns()
	if noise == nil || n.Size() > maxSize || len(columns) > maxColumns || n.Find(isRough) != nil || n.Find(isCurved) == nil {
		return plain
	}
	value := plain
	for _, column := range columns {
		if sigma := noise[m.Settings.Input(column, false)]; sigma > 0 {
			above, below := m.build(n, context{nudged: column, by: sigma}), m.build(n, context{nudged: column, by: -sigma})
			mean := m.arithmetic(expr.Mul, m.arithmetic(expr.Add, above, below), m.constant(0.5))
			value = m.arithmetic(expr.Add, value, m.arithmetic(expr.Sub, plain, mean))
		}
	}
	return value
}

func isRough(n *expr.Node) bool {
	return n.Op >= expr.Der && n.Op <= expr.Highpass || n.Op >= expr.Less && n.Op <= expr.If ||
		n.Op == expr.Call && !slices.Contains([]string{"sin", "cos", "tanh", "exp", "abs", "rad", "deg"}, n.Text) ||
		n.Op == expr.Div && n.Args[1].Varies() ||
		n.Op == expr.Pow && (n.Args[1].Op != expr.Number || n.Args[1].Value != math.Round(n.Args[1].Value))
}

func isCurved(n *expr.Node) bool {
	return n.Varies() && (n.Op == expr.Pow || n.Op == expr.Call && n.Text != "rad" && n.Text != "deg" ||
		n.Op == expr.Mul && n.Args[0].Varies() && n.Args[1].Varies())
}
