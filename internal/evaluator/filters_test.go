package evaluator

import (
	"math"
	"math/rand/v2"
	"testing"

	"apefit/internal/expr"
)

// filtered returns an operation over time on one column, pushed in pieces of 700 rows.
func filtered(t *testing.T, op expr.Op, setting float64, stamps, values []float64) []float64 {
	return filteredGroups(t, 1, op, setting, stamps, values)
}

func filteredGroups(t *testing.T, grouped int, op expr.Op, setting float64, stamps, values []float64) (out []float64) {
	var r *Register
	settings := Settings{Input: func(string, bool) int { return 0 }, Held: func(string) bool { return false }, Step: 0.01, Grouped: grouped}
	e := New(settings, func(from, to int) error { out = append(out, r.Values[from:to]...); return nil })
	r = e.Value(expr.New(op, (&expr.Node{Op: expr.Column, Text: "u"}).With(), expr.Constant(setting)))
	for from := 0; from < len(stamps); from += 700 {
		to := min(from+700, len(stamps))
		if err := e.Push(stamps[from:to], [][]float64{values[from:to]}); err != nil {
			t.Fatal(err)
		}
	}
	if err := e.Break(); err != nil || len(out) != len(stamps) {
		t.Fatalf("%d rows of %d: %v", len(out), len(stamps), err)
	}
	return out
}

func sampled(jitter float64, signal func(float64) float64) (stamps, values []float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	for k := range 3000 {
		stamps = append(stamps, (float64(k)+jitter*(2*rng.Float64()-1))/100)
		values = append(values, signal(stamps[k]))
	}
	return stamps, values
}

func TestDelayIsExactForACubic(t *testing.T) {
	cubic := func(x float64) float64 { return 5 + x*(1-x*(0.2-0.01*x)) }
	for _, jitter := range []float64{0, 0.25} {
		stamps, values := sampled(jitter, cubic)
		for _, by := range []float64{0.004, 0.03, 0.0317, -0.0253, 9.001} {
			for k, got := range filtered(t, expr.Delay, by, stamps, values) {
				then := stamps[k] - by
				inside, outside := then > stamps[1] && then < stamps[len(stamps)-2], then < stamps[0]-1e-6 || then > stamps[len(stamps)-1]+1e-6
				if inside && !(math.Abs(got-cubic(then)) < 1e-9) || outside && !math.IsNaN(got) {
					t.Fatalf("jitter %g, delay %g: row %d is %g, want %g", jitter, by, k, got, cubic(then))
				}
			}
		}
	}
}

func TestLagIsExactForARamp(t *testing.T) {
	stamps, values := sampled(0.4, func(x float64) float64 { return 3 * x })
	for _, tau := range []float64{0.002, 0.08, 5} {
		for k, got := range filtered(t, expr.Lag, tau, stamps, values) {
			if want := 3 * (stamps[k] + tau*math.Expm1((stamps[0]-stamps[k])/tau)); math.Abs(got-want) > 1e-9 {
				t.Fatalf("lag %g: row %d is %g, want %g", tau, k, got, want)
			}
		}
	}
}

// Straight lines between these rows would lose (ω·h)²/12 = 0.75% of the tone.
func TestLagOfGroupMeansFollowsTheTone(t *testing.T) {
	const omega, tau = 30, 0.04
	stamps, values := sampled(0, func(x float64) float64 { return math.Sin(omega * x) })
	got := filteredGroups(t, 16, expr.Lag, tau, stamps, values)
	for k := 100; k < len(got)-1; k++ {
		if want := math.Sin(omega*stamps[k]-math.Atan(omega*tau)) / math.Hypot(1, omega*tau); math.Abs(got[k]-want) > 2e-4 {
			t.Fatalf("row %d is %g, want %g", k, got[k], want)
		}
	}
}

func TestLagStartsAgainAfterAValueThatIsNotFinite(t *testing.T) {
	stamps, values := sampled(0, func(x float64) float64 { return 1e6 + math.Floor(x/10) })
	values[0], values[699], values[1000], values[2000] = math.NaN(), math.NaN(), math.NaN(), math.Inf(1)
	for k, got := range filtered(t, expr.Lag, 5, stamps, values) {
		if finite := values[k]-values[k] == 0; finite && got != values[k] || !finite && got-got == 0 {
			t.Fatalf("row %d is %g, for an input of %g", k, got, values[k])
		}
	}
}
