package expr

import "testing"

func TestCancellation(t *testing.T) {
	for source, want := range map[string]bool{
		"sin(q)^2 + cos(q)^2 - 1": true, "cos(3.141592653589793/2)*x": true, "x/y*y - x": true, "(x + y)*der(z) - der(z)*x - y*der(z)": true,
		"sin(q)^2 + cos(p)^2 - 1": false, "1 - cos(1e-9*x)": false, "1e-30*x": false, "x - y": false, "x - 1.7e18": false,
		"max(x, 100) - 100": false, "abs(x) - x": false, "sign(x) - sign(y)": false, "x/(y - y)": false, "sin(1e-20)*x": false,
	} {
		n, err := Parse(source)
		if err != nil {
			t.Fatal(err)
		}
		if (Cancellation{}).In(n) != want {
			t.Errorf("%s cancels: %v", source, !want)
		}
	}
}

func TestALongChainOfRotationsCancelsOnlyWhenItIsUndone(t *testing.T) {
	parse := func(source string) *Node {
		n, _ := Parse(source) // the sources below are sound
		return n
	}
	x, y, cos, sin := parse("x"), parse("y"), parse("cos(q)"), parse("sin(q)")
	for _, sin := range []*Node{sin, Negative(sin)} {
		if (Cancellation{}).In(x) {
			t.Error("a turned vector cancels")
		}
		for range 150 {
			x, y = New(Sub, New(Mul, cos, x), New(Mul, sin, y)), New(Add, New(Mul, sin, x), New(Mul, cos, y))
		}
	}
	if !(Cancellation{}).In(New(Sub, x, parse("x"))) {
		t.Error("a vector that is turned back differs from itself")
	}
}
