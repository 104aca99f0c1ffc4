package nbe

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The oracle integrates the equations by Euler's method at a step a hundred times finer, with the exact dΦ/dt.
func TestChoAgreesWithAFineIntegration(t *testing.T) {
	const h, fine, gain = 0.001, 100, 1e4
	regress := func(t float64) (a, b, y float64) {
		fade := 0.05 * t * math.Exp(-t/2)
		a, b = fade*math.Sin(3*t), fade*math.Cos(1.1*t)
		return a, b, 4*a - 7*b + 0.001*math.Sin(5*t) // the misfit makes the answer depend on the weights
	}
	e, err := New(Cho, PaperConfig(Cho, 2))
	if err != nil {
		t.Fatal(err)
	}
	var recent, kept [5]float64 // Ω₁₁, Ω₁₂, Ω₂₂, N₁, N₂
	var theta [2]float64
	best := 0.0
	for k := 1; k <= 20000; k++ {
		for i := range fine {
			const dt = h / fine
			now := float64(k-1)*h + float64(i)*dt
			a, b, y := regress(now)
			nextA, nextB, _ := regress(now + dt)
			rate := 0.1 + 0.9*math.Tanh(0.1*math.Hypot(nextA-a, nextB-b)/dt)
			for j, fresh := range [5]float64{a * a, a * b, b * b, a * y, b * y} {
				recent[j] += dt * (fresh - rate*recent[j])
			}
			if least := (recent[0]+recent[2])/2 - math.Hypot((recent[0]-recent[2])/2, recent[1]); least >= best {
				best, kept = least, recent
			}
			theta[0], theta[1] = theta[0]+dt*gain*(kept[3]-kept[0]*theta[0]-kept[1]*theta[1]), theta[1]+dt*gain*(kept[4]-kept[1]*theta[0]-kept[2]*theta[1])
		}
		a, b, y := regress(float64(k) * h)
		e.Step(h, []float64{a, b}, []float64{y})
		if floats.Distance(e.Theta(), theta[:], 2) > 0.02 {
			t.Fatalf("at %g s, Θ̂ = %g, and the integration gives %g", float64(k)*h, e.Theta(), theta)
		}
	}
	if math.Abs(e.State().MMin/best-1) > 1e-3 || floats.Distance(theta[:], []float64{4, -7}, 2) > 0.1 {
		t.Errorf("λ_min is %g for %g, and Θ̂ = %g", e.State().MMin, best, theta)
	}
}
