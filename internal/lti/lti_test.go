package lti

import (
	"math"
	"math/cmplx"
	"testing"
)

// oscillator is ÿ + 2ζω·ẏ + ω²·y = ω²·u(t − delay), with the output y.
func oscillator(omega, zeta, delay float64) *Model {
	return &Model{
		A: [][]float64{{0, 1}, {-omega * omega, -2 * zeta * omega}}, B: [][]float64{{0}, {omega * omega}},
		C: [][]float64{{1, 0}}, D: [][]float64{{0}}, Ports: []Port{{Delay: delay}},
	}
}

func TestOscillatorAgreesWithItsClosedForms(t *testing.T) {
	const omega, zeta, delay, h = 5.0, 0.2, 0.13, 0.05
	m, damped := oscillator(omega, zeta, delay), omega*math.Sqrt(1-zeta*zeta)
	if p := m.Poles(); cmplx.Abs(p[0]-complex(-zeta*omega, damped)) > 1e-12 || p[1] != cmplx.Conj(p[0]) {
		t.Errorf("the poles are %v", p)
	}
	for _, s := range []complex128{0, 0.1i, 5i, 80i} {
		want := omega * omega / (s*s + 2*zeta*omega*s + omega*omega) * cmplx.Exp(-s*delay)
		if got := m.Transfer(s, 1)[0]; !(cmplx.Abs(got/want-1) < 1e-12) {
			t.Errorf("at %v the response is %v, want %v", s, got, want)
		}
	}
	for k, got := range m.Step(0, h, 100)[0] {
		since := max(float64(k)*h-delay, 0)
		want := 1 - math.Exp(-zeta*omega*since)*(math.Cos(damped*since)+zeta*omega/damped*math.Sin(damped*since))
		if !(math.Abs(got-want) < 1e-10) {
			t.Fatalf("point %d of the step is %g, want %g", k, got, want)
		}
	}
}

func TestSettlingFollowsTheSlowestOrTheUnstableMode(t *testing.T) {
	stable, unstable := oscillator(5, 0.2, 0).Settling(), oscillator(5, -0.2, 0).Settling()
	if left, grown := math.Exp(-stable), math.Exp(unstable); left > 0.01 || left < 1e-4 || grown < 10 || grown > 30 {
		t.Errorf("a stable mode ends at %g of its size, and an unstable one at %g", left, grown)
	}
	if undamped := oscillator(5, 0, 0).Settling(); !(undamped > 2 && undamped < 60) {
		t.Errorf("an undamped mode is watched for %g s", undamped)
	}
}

func TestIntegrateClosesTheLoopThroughAnInput(t *testing.T) {
	// v̇ = −2v − 25y + 25u, with y as the first input
	m := &Model{A: [][]float64{{-2}}, B: [][]float64{{-25, 25}}, C: [][]float64{{1}}, D: [][]float64{{0, 0}}, Ports: []Port{{Input: 0}, {Input: 1, Delay: 0.1}}}
	if !m.Immediate(0) || m.Immediate(1) {
		t.Error("only the first input is immediate")
	}
	before := m.IsRate(0)
	m.Integrate(0, 0)
	if before || !m.IsRate(0) || m.IsRate(1) {
		t.Error("v alone is a rate, once y is a state")
	}
	got, want := m.Transfer(3i, 1), oscillator(5, 0.2, 0.1).Transfer(3i, 1)[0]
	if cmplx.Abs(got[1]-want) > 1e-12 || cmplx.Abs(got[0]-3i*want) > 1e-12 {
		t.Errorf("v and y respond with %v, want y %v", got, want)
	}
}

func TestTwoDelaysOfOneInputAddUpWithoutStates(t *testing.T) {
	m := &Model{C: [][]float64{{}}, D: [][]float64{{2, 3}}, Ports: []Port{{}, {Delay: 1}}}
	if got := m.Transfer(complex(0, math.Pi), 1)[0]; cmplx.Abs(got+1) > 1e-12 || m.Poles() != nil {
		t.Errorf("the response is %v, want −1 and no poles", got)
	}
	if step := m.Step(0, 0.6, 3)[0]; step[0] != 2 || step[1] != 2 || step[2] != 5 {
		t.Errorf("the step is %v", step)
	}
}
