package regressor

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
)

const step = 0.05

// rowsOf returns the stamps, the spans and the columns x, ẋ, … up to an order, pushed in pieces.
func rowsOf(t *testing.T, order int, jitter float64, options Options, x func(float64) float64) (stamps, spans []float64, columns [][]float64, count Count) {
	rng := rand.New(rand.NewPCG(1, 1))
	var values []float64
	for k := range 200 {
		stamps = append(stamps, step*(float64(k)+jitter*(2*rng.Float64()-1)))
		values = append(values, x(stamps[k]))
	}
	e := Equation{Order: order, Columns: []*expr.Node{(&expr.Node{Op: expr.Column, Text: "x"}).With()}}
	for i := range order {
		e.Columns = append(e.Columns, expr.New(expr.Der, e.Columns[i]))
	}
	columns = make([][]float64, order+1)
	settings := evaluator.Settings{Input: func(string, bool) int { return 0 }, Held: func(string) bool { return false }, Step: step}
	s := NewStream([]Equation{e}, settings, options, func(rows *Rows) error {
		spans = append(spans, rows.Equations[0].Span...)
		for c, column := range rows.Equations[0].Columns {
			columns[c] = append(columns[c], column...)
		}
		return nil
	})
	for from := 0; from < len(stamps); from += 50 {
		if err := s.Push(stamps[from:from+50], [][]float64{values[from : from+50]}); err != nil {
			t.Fatal(err)
		}
	}
	if err := s.Break(); err != nil || len(spans) != len(stamps) {
		t.Fatalf("%d rows of %d: %v", len(spans), len(stamps), err)
	}
	return stamps, spans, columns, s.Counts[0]
}

// The trapezoid rule would be off by (ωh)²/12 = 2e-4.
func TestRowsAreTheWeightedMeansOfASignalAndItsDerivatives(t *testing.T) {
	for _, jitter := range []float64{0, 0.3} {
		for order := 1; order <= 2; order++ {
			at, _, columns, _ := rowsOf(t, order, jitter, Options{}, math.Sin)
			for c, column := range columns {
				derivative := func(t float64) float64 { return math.Sin(t + float64(c)*math.Pi/2) }
				ramped := func(zero, one float64) float64 {
					return quad.Fixed(func(t float64) float64 { return derivative(t) * (t - zero) / (one - zero) }, min(zero, one), max(zero, one), 8, nil, 0)
				}
				for k := 3; k < len(at)-1; k++ {
					want := quad.Fixed(derivative, at[k-1], at[k], 8, nil, 0) / (at[k] - at[k-1])
					if order == 2 {
						want = 2 * (ramped(at[k-2], at[k-1]) + ramped(at[k], at[k-1])) / (at[k] - at[k-2])
					}
					if math.Abs(column[k]-want) > 1e-5 {
						t.Fatalf("jitter %g, order %d: derivative %d in row %d is %.8f, want %.8f", jitter, order, c, k, column[k], want)
					}
				}
			}
		}
	}
}

func TestRowsThatSettleOrAreNotFiniteAreEmptyAndCounted(t *testing.T) {
	at, spans, columns, count := rowsOf(t, 1, 0, Options{Settle: 10.5 * step}, func(t float64) float64 {
		return t / math.Min(math.Abs(math.Round(t/step)-120), 1)
	})
	for k := range at {
		// A row draws on the two samples before it and the one after.
		empty := k < 12 || k >= 119 && k <= 122
		if empty != (spans[k] == 0) || empty != (columns[0][k] == 0) || empty != (columns[1][k] == 0) {
			t.Errorf("row %d has the span %g and the values %g and %g", k, spans[k], columns[0][k], columns[1][k])
		}
	}
	if want := (Count{Rows: 184, NotFinite: 4}); count != want {
		t.Errorf("got %+v, want %+v", count, want)
	}
}
