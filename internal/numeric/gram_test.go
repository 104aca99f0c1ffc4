package numeric

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

var wellScaled = mat.NewSymDense(3, []float64{4, 1, -1, 1, 3, 0.5, -1, 0.5, 2})

func TestInvertAndWhitenWhateverTheUnits(t *testing.T) {
	units := []float64{1e-60, 1, 1e70}
	var want, whitened, identity mat.Dense
	if err := want.Inverse(wellScaled); err != nil {
		t.Fatal(err)
	}
	gram := Rescale(wellScaled, units)
	if got := Rescale(Invert(gram), units); !mat.EqualApprox(got, &want, 1e-11) {
		t.Errorf("the inverse is\n%v", mat.Formatted(got))
	}
	white, colour := Whitening(gram)
	whitened.Product(white, gram, white.T())
	identity.Mul(white, colour)
	if one := mat.NewDiagDense(3, []float64{1, 1, 1}); !mat.EqualApprox(&whitened, one, 1e-11) || !mat.EqualApprox(&identity, one, 1e-11) {
		t.Errorf("whitened, the matrix is\n%v", mat.Formatted(&whitened))
	}
}

func TestInvertSurvivesASingularMatrix(t *testing.T) {
	for _, entries := range [][]float64{{1, 1, 1, 1}, {0, 0, 0, 0}, {1, 0, 0, 0}} {
		if sum := mat.Sum(Invert(mat.NewSymDense(2, entries))); !Finite(sum) {
			t.Errorf("the inverse of %v is not finite", entries)
		}
	}
}

func TestProductsAgainstGonum(t *testing.T) {
	w, entries := []float64{0.3, -2, 5}, wellScaled.RawSymmetric().Data
	vector := mat.NewVecDense(3, w)
	if got, want := Quadratic(entries, w), mat.Inner(vector, wellScaled, vector); math.Abs(got-want) > 1e-12 {
		t.Errorf("the quadratic form is %g, want %g", got, want)
	}
	var product mat.VecDense
	product.MulVec(wellScaled, vector)
	if got := MulRows(entries, []int{2}, w); math.Abs(got[0]-product.AtVec(2)) > 1e-12 {
		t.Errorf("the last row gives %g, want %g", got[0], product.AtVec(2))
	}
}

func TestQuantiles(t *testing.T) {
	if got := Quantile([]float64{9, 1, 5, 3, 7}, 0.7); got != 7 {
		t.Errorf("the quantile is %g, want 7", got)
	}
	if got, want := TQuantile(0.05, 1), math.Tan(0.475*math.Pi); math.Abs(got-want) > 1e-9 { // Cauchy's distribution
		t.Errorf("t is %g, want %g", got, want)
	}
}
