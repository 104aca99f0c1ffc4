package excite_test

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
)

// Φ = [sin 2πt, cos 2πt] from 4 s to 6 s, and 0 before and after.
func ExampleScanner() {
	scanner := excite.NewScanner(2, 0.4, nil)
	for k := range 1000 {
		t, sin, cos := float64(k)/100, 0.0, 0.0
		if t > 4 && t < 6 {
			sin, cos = math.Sincos(2 * math.Pi * t)
		}
		for _, w := range scanner.Add([]float64{t}, []float64{0.01}, [][]float64{{sin}, {cos}}, nil) {
			fmt.Printf("%.1f to %.1f s\n", w.Start, w.End)
		}
	}
	// Output:
	// 4.0 to 4.9 s
	// 4.9 to 5.8 s
}

// The second column is −2 times the first.
func ExampleJudge() {
	information := mat.NewSymDense(2, []float64{100, -200, -200, 400.1})
	noise := mat.NewDiagDense(2, []float64{0.1, 0.1})
	fmt.Printf("%+v\n", excite.Judge(information, noise, 1000, []int{0, 1}).Relations[0].On)
	// Output: [0]
}
