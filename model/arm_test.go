package model

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"
)

// The arm is a PUMA 560 in Craig's modified Denavit–Hartenberg parameters: the twist in quarter turns, and the offsets in m.
var arm = []struct {
	twist int
	a, d  float64
}{{0, 0, 0}, {-1, 0, 0}, {0, 0.4318, 0.15}, {-1, 0.0203, 0.4318}, {1, 0, 0}, {-1, 0, 0}}

var linkParameters = []string{"m", "mx", "my", "mz", "xx", "xy", "xz", "yy", "yz", "zz"}

// armSpec writes the Newton–Euler recursion, with the inertias about each link's origin, as one signal for each component.
func armSpec() string {
	type vector [3]string
	var parameters, signals, equations []string
	each := func(format string, v ...vector) (out vector) {
		for i := range out {
			var args []any
			for _, u := range v {
				args = append(args, u[i])
			}
			out[i] = fmt.Sprintf(format, args...)
		}
		return out
	}
	turned := func(v vector, by int) vector { return vector{v[by%3], v[(by+1)%3], v[(by+2)%3]} }
	cross := func(a, b vector) vector {
		return each("(%s*%s - %s*%s)", turned(a, 1), turned(b, 2), turned(a, 2), turned(b, 1))
	}
	define := func(name string, link int, v vector) vector {
		names := each(fmt.Sprint(name, link, "%s"), vector{"x", "y", "z"})
		for i := range v {
			signals = append(signals, "  "+names[i]+": "+v[i])
		}
		return names
	}
	aboutX := func(v vector, twist int) vector {
		return map[int]vector{0: v, 1: {v[0], "(-" + v[2] + ")", v[1]}, -1: {v[0], v[2], "(-" + v[1] + ")"}}[twist]
	}
	aboutZ := func(v vector, c, s string) vector {
		return vector{fmt.Sprintf("(%s*%s - %s*%s)", c, v[0], s, v[1]), fmt.Sprintf("(%s*%s + %s*%s)", s, v[0], c, v[1]), v[2]}
	}
	origin := func(i int) vector {
		return aboutX(vector{fmt.Sprint(arm[i].a), "0", fmt.Sprint(arm[i].d)}, arm[i].twist)
	}
	zero := vector{"0", "0", "0"}
	w, e, a := zero, zero, vector{"0", "0", "9.81"}
	var forces, moments []vector
	for i, link := range arm {
		name := func(prefix string) string { return fmt.Sprint(prefix, i) }
		for _, p := range linkParameters {
			parameters = append(parameters, name(p))
		}
		signals = append(signals, fmt.Sprintf("  c%d: cos(q%[1]d)", i), fmt.Sprintf("  s%d: sin(q%[1]d)", i))
		inward := func(v vector) vector { return aboutZ(aboutX(v, -link.twist), name("c"), "(-"+name("s")+")") }
		inertia := func(v vector) vector {
			row := func(x, y, z string) vector { return vector{name(x), name(y), name(z)} }
			all := func(s string) vector { return vector{s, s, s} }
			return each("(%s*%s + %s*%s + %s*%s)", row("xx", "xy", "xz"), all(v[0]), row("xy", "yy", "yz"), all(v[1]), row("xz", "yz", "zz"), all(v[2]))
		}
		rate, first := vector{"0", "0", name("v")}, vector{name("mx"), name("my"), name("mz")}
		a = define("a", i, inward(define("b", i, each("%s + %s + %s", a, cross(e, origin(i)), cross(w, cross(w, origin(i)))))))
		w = define("w", i, each("%s + %s", inward(w), rate))
		e = define("e", i, each("%s + %s + %s", inward(e), cross(w, rate), vector{"0", "0", name("dv")}))
		forces = append(forces, define("F", i, each(name("m")+"*%s + %s + %s", a, cross(e, first), cross(w, cross(w, first)))))
		moments = append(moments, define("N", i, each("%s + %s + %s", inertia(e), cross(w, inertia(w)), cross(first, a))))
	}
	f, n := zero, zero
	for i := len(arm) - 1; i >= 0; i-- {
		outward := func(v vector) vector {
			return aboutX(aboutZ(v, fmt.Sprint("c", i), fmt.Sprint("s", i)), arm[i].twist)
		}
		f, n = define("f", i, each("%s + %s", forces[i], f)), define("n", i, each("%s + %s", moments[i], n))
		// A joint that slides would take the force. Without that term, nothing would mention the first link's mass.
		equations = append([]string{fmt.Sprintf("- tau%d = (1 - slides)*%s + slides*%s", i, n[2], f[2])}, equations...)
		f = define("g", i, outward(f))
		n = define("h", i, each("%s + %s", outward(n), cross(origin(i), f)))
	}
	return fmt.Sprintf("parameters: [%s]\nconstants: {slides: 0}\nsignals:\n%s\nequations:\n%s\n", strings.Join(parameters, ", "), strings.Join(signals, "\n"), strings.Join(equations, "\n"))
}

// armTorques is the same recursion on numbers.
func armTorques(theta, q, v, dv []float64) []float64 {
	x, z := r3.Vec{X: 1}, r3.Vec{Z: 1}
	twist := func(i int) float64 { return float64(arm[i].twist) * math.Pi / 2 }
	origin := func(i int) r3.Vec { return r3.Rotate(r3.Vec{X: arm[i].a, Z: arm[i].d}, twist(i), x) }
	sum := func(a, b, c r3.Vec) r3.Vec { return r3.Add(a, r3.Add(b, c)) }
	var w, e, f, n r3.Vec
	a := r3.Vec{Z: 9.81}
	var forces, moments []r3.Vec
	for i := range arm {
		inward := func(u r3.Vec) r3.Vec { return r3.Rotate(r3.Rotate(u, -twist(i), x), -q[i], z) }
		p := theta[10*i:]
		first, inertia := r3.Vec{X: p[1], Y: p[2], Z: p[3]}, r3.NewMat([]float64{p[4], p[5], p[6], p[5], p[7], p[8], p[6], p[8], p[9]})
		a = inward(sum(a, r3.Cross(e, origin(i)), r3.Cross(w, r3.Cross(w, origin(i)))))
		e = sum(inward(e), r3.Cross(inward(w), r3.Scale(v[i], z)), r3.Scale(dv[i], z))
		w = r3.Add(inward(w), r3.Scale(v[i], z))
		forces = append(forces, sum(r3.Scale(p[0], a), r3.Cross(e, first), r3.Cross(w, r3.Cross(w, first))))
		moments = append(moments, sum(inertia.MulVec(e), r3.Cross(w, inertia.MulVec(w)), r3.Cross(first, a)))
	}
	torques := make([]float64, len(arm))
	for i := len(arm) - 1; i >= 0; i-- {
		outward := func(u r3.Vec) r3.Vec { return r3.Rotate(r3.Rotate(u, q[i], z), twist(i), x) }
		f, n = r3.Add(forces[i], f), r3.Add(moments[i], n)
		torques[i], f = n.Z, outward(f)
		n = r3.Add(outward(n), r3.Cross(origin(i), f))
	}
	return torques
}

func TestASixAxisArm(t *testing.T) {
	start := time.Now()
	s := mustParse(t, armSpec())
	t.Logf("%d signals, %d operations written out, parsed in %v", len(s.defined[signalName]), s.trees().Size(), time.Since(start))
	for _, e := range s.Equations() {
		for _, term := range e.Terms {
			if len(term.Text) > 200 {
				t.Errorf("a term is written %.300s", term.Text)
			}
		}
	}
	rng := rand.New(rand.NewPCG(1, 1))
	draw := func(n int) (values []float64) {
		for range n {
			values = append(values, rng.NormFloat64())
		}
		return values
	}
	const samples = 20
	theta, columns := draw(len(s.Parameters)), map[string][]float64{}
	var names []string
	for range samples {
		q, v, dv := draw(6), draw(6), draw(6)
		for prefix, values := range map[string][]float64{"q": q, "v": v, "dv": dv, "tau": armTorques(theta, q, v, dv)} {
			for i, value := range values {
				columns[fmt.Sprint(prefix, i)] = append(columns[fmt.Sprint(prefix, i)], value)
			}
		}
	}
	for name := range columns {
		names = append(names, name)
	}
	p, err := s.Compile(names)
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	stream, err := p.Stream(StreamOptions{Step: 0.01}, func(rows *Rows) error {
		for i, e := range s.Equations() {
			for k, torque := range rows.Equations[i].Columns[len(e.Terms)] {
				modelled := 0.0
				for j, term := range e.Terms {
					modelled += theta[term.Parameter] * rows.Equations[i].Columns[j][k]
				}
				if torque == 0 || math.Abs(modelled-torque) > 1e-10 {
					t.Errorf("joint %d: ΦΘ is %g, and the torque %g", i, modelled, torque)
				}
				checked++
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	stamps, _ := wavy(0, samples, nil)
	var inputs [][]float64
	for _, in := range p.Inputs() {
		inputs = append(inputs, columns[in.Column])
	}
	if err := errors.Join(stream.Push(stamps, inputs), stream.Break()); err != nil || checked != 6*samples || len(theta) != 60 {
		t.Fatalf("%d rows of %d parameters were checked: %v", checked, len(theta), err)
	}
}

// Written out, each of these would have 2¹⁰⁰ operations.
func TestSharedSignalsAreNotWrittenOut(t *testing.T) {
	for _, c := range []struct{ link, last string }{
		{"(s+1 + s+1)/2", "a*u"}, {"(s+1 + s+1)/2", "a*der(time)*u"}, {"if(u > 0, s+1, s+1)", "a*u"},
		{"max(s+1, s+1)*a/a", "u"}, {"either(s+1 + missing, (s+1 + s+1)/2)", "u"}, {"(s+1 + s+1)/2", "a*u*der(der(time^2))/2"},
	} {
		equation := "y = s0"
		if c.last == "u" {
			equation = "y = a*s0"
		}
		stamps, inputs := wavy(1, 30, nil)
		spec := "parameters: [a]\nequations: " + equation + "\nsignals:\n" + numbered(100, "\n", "  s#: "+c.link) + "\n  s100: " + c.last
		if strings.Contains(c.link, "a/a") {
			if e := mustParse(t, spec).System().Equations[0]; len(e.Terms) != 1 || !e.Terms[0].Signal.HasUnknown() {
				t.Errorf("%s has the terms %v", c.link, e.Terms)
			}
			continue
		}
		table, _ := evaluate(t, spec, StreamOptions{}, 30, stamps, map[string][]float64{"u": inputs[0], "y": inputs[0]})
		if got, want := table[2][15], inputs[0][15]; math.Abs(got-want) > 1e-9 {
			t.Errorf("%s down to %s gives %g, want %g", c.link, c.last, got, want)
		}
	}
}
